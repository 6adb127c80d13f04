import type { Uniform } from '../draws.js';
import { ORDINARY, type Topology, TopologyError } from '../graph.js';
import { checkSize, MAX_ID_LENGTH } from '../limits.js';
import { LinkSet } from '../link-set.js';
import { counted, quoted } from '../wording.js';
import { linkKindOf, namesLinkKind } from './names.js';

const MAX_LEFT_OUT = 50;

/** Collects what a reader finds, and makes a simple graph of it. Every format's ids and edges get the same rules. */
export class GraphBuilder {
  readonly notices: string[] = [];
  /** The columns or keys that hold a link's ends, where the format leaves that open. */
  ends: [string, string] | undefined;
  /** What parts a table's columns. */
  splitAt: string | undefined;
  /** What the file has and the graph does not, by name. */
  readonly leftOut = new Set<string>();
  /** Per id, its number in order of first mention. */
  readonly #mentions = new Map<string, number>();
  /** Per declared node, by mention number, its place in the file's list of nodes. */
  readonly #places = new Map<number, number>();
  readonly #links = new LinkSet();
  /** Per link, 1 where the file leaves open who dials. */
  #undecided = new Uint8Array(0);
  readonly #redeclared = new Set<string>();
  #loops = 0;
  #duplicates = 0;

  get nodeCount(): number {
    return this.#mentions.size;
  }

  get linkCount(): number {
    return this.#links.size;
  }

  get ids(): Iterable<string> {
    return this.#mentions.keys();
  }

  has(id: string): boolean {
    return this.#mentions.has(id);
  }

  /** Whether any node is the source of one edge and the target of another. */
  hasPath(): boolean {
    const { dialers, listeners, size } = this.#links;
    const dials = new Uint8Array(this.nodeCount);
    for (let link = 0; link < size; link++) dials[dialers[link]] = 1;
    return listeners.subarray(0, size).some((node) => dials[node] === 1);
  }

  leaveOut(what: string): void {
    if (this.leftOut.size < MAX_LEFT_OUT) this.leftOut.add(what);
  }

  /** The kind of link that an edge's attribute names. Any other attribute is left out. */
  edgeAttribute(name: string, value: unknown): number | undefined {
    const kind = namesLinkKind(name) ? linkKindOf(value) : undefined;
    if (kind === undefined) this.leaveOut(`${name} of links`);
    return kind;
  }

  noteChangesOverTime(): void {
    this.notices.push('the graph changes over time. Every node and edge was read, whatever its dates.');
  }

  /** Adds a node from a file's list of nodes. Nodes are ordered by `place`, and those without one come last. */
  declare(id: string, place = this.#places.size): void {
    const node = this.mention(id);
    if (this.#places.has(node)) this.#redeclared.add(id);
    else this.#places.set(node, place);
  }

  isDeclared(id: string): boolean {
    return this.#places.has(this.#mentions.get(id) ?? -1);
  }

  mention(id: string): number {
    const known = this.#mentions.get(id);
    if (known !== undefined) return known;
    if (id === '') throw new TopologyError('a node has an empty id. Give it one.');
    if (id.length > MAX_ID_LENGTH) {
      throw new TopologyError(`the id ${quoted(id)} is over the limit of ${counted(MAX_ID_LENGTH, 'character')}.`);
    }
    checkSize(this.#mentions.size + 1, 0);
    this.#mentions.set(id, this.#mentions.size);
    return this.#mentions.size - 1;
  }

  edge(source: string, target: string, directed: boolean, kind = ORDINARY): void {
    checkSize(0, this.#links.size + this.#loops + this.#duplicates + 1);
    const dialer = this.mention(source);
    const listener = this.mention(target);
    const link = this.#links.find(dialer, listener);
    if (dialer === listener) {
      this.#loops++;
    } else if (link < 0) {
      this.#links.add(dialer, listener, kind);
      this.#setUndecided(this.#links.size - 1, !directed);
    } else {
      this.#duplicates++;
      // Of two edges between the same nodes, the one that carries more is kept. `LINK_KINDS` is in that order.
      if (kind < this.#links.kinds[link]) {
        this.#links.replace(link, dialer, listener, kind);
        this.#setUndecided(link, !directed);
      } else if (kind === this.#links.kinds[link] && (!directed || this.#links.dialers[link] !== dialer)) {
        this.#setUndecided(link, true);
      }
    }
  }

  #setUndecided(link: number, undecided: boolean): void {
    if (link === this.#undecided.length) {
      const larger = new Uint8Array(this.#links.kinds.length);
      larger.set(this.#undecided);
      this.#undecided = larger;
    }
    this.#undecided[link] = Number(undecided);
  }

  /** The last step: it renumbers the links in place. */
  finish(uniform: Uniform): Topology {
    const ids = [...this.#mentions.keys()];
    if (ids.length === 0) throw new TopologyError('it has no nodes. A topology needs at least one.');
    this.#checkEndsAreNodes(ids);
    this.#noteRepairs(ids);
    this.#noteSuspectIds(ids);
    const places = ids.map((_, node) => this.#places.get(node) ?? Number.MAX_SAFE_INTEGER);
    const order = [...ids.keys()].sort((one, other) => places[one] - places[other]);
    const numbers = new Int32Array(ids.length);
    for (const [number, node] of order.entries()) numbers[node] = number;
    const links = this.#links;
    for (let link = 0; link < links.size; link++) {
      links.dialers[link] = numbers[links.dialers[link]];
      links.listeners[link] = numbers[links.listeners[link]];
      if (this.#undecided[link]) links.drawDialer(link, uniform);
    }
    return links.toTopology(order.map((node) => ids[node]));
  }

  /** Edges that name none of the listed nodes know them by something else, such as a label or a number. */
  #checkEndsAreNodes(ids: string[]): void {
    const { dialers, listeners, size } = this.#links;
    if (this.#places.size === 0 || size === 0) return;
    for (let link = 0; link < size; link++) {
      if (this.#places.has(dialers[link]) || this.#places.has(listeners[link])) return;
    }
    const [listed] = this.#places.keys();
    throw new TopologyError(
      `its links name nodes such as ${quoted(ids[dialers[0]])}, but it lists only others, such as ` +
        `${quoted(ids[listed])}. Use the same ids in both.`,
    );
  }

  /** An id that only edges name may be a slip of the hand or of a spreadsheet, which would split a node in two. */
  #noteSuspectIds(ids: string[]): void {
    const undeclared = ids.filter((_, node) => !this.#places.has(node));
    if (undeclared.length === 0) return;
    const spellings = new Map<string, string>();
    const twins = ids.flatMap((id) => {
      const plain = plainSpelling(id);
      const twin = spellings.get(plain);
      spellings.set(plain, id);
      return twin === undefined || (this.isDeclared(id) && this.isDeclared(twin)) ? [] : [twin, id];
    });
    if (twins.length > 0) {
      this.notices.push(
        `ids that look alike are separate nodes: ${examples(twins)}. To join two, spell them the same.`,
      );
    }
    const words = undeclared.filter((id) => !Number.isFinite(Number(id)));
    if (words.length > 0 && words.length <= undeclared.length / 5) {
      this.notices.push(`most ids are numbers, but these were read as nodes too: ${examples(words)}.`);
    }
  }

  #noteRepairs(ids: string[]): void {
    const undeclared = this.#places.size > 0 ? ids.filter((_, node) => !this.#places.has(node)) : [];
    if (undeclared.length > 0) {
      this.notices.push(`added ${counted(undeclared.length, 'node')} that only edges name: ${examples(undeclared)}.`);
    }
    const redeclared = [...this.#redeclared];
    if (redeclared.length > 0) {
      this.notices.push(`merged ${counted(redeclared.length, 'node')} listed more than once: ${examples(redeclared)}.`);
    }
    const repairs = [];
    if (this.#loops > 0) repairs.push(`dropped ${counted(this.#loops, 'loop')}`);
    if (this.#duplicates > 0) repairs.push(`merged ${counted(this.#duplicates, 'duplicate edge')}`);
    if (repairs.length > 0) this.notices.push(`${repairs.join(' and ')}.`);
  }
}

function plainSpelling(id: string): string {
  const plain = id
    .normalize('NFKC')
    .toLowerCase()
    .replace(/\p{Cf}|\.$/gu, '')
    .trim();
  return /^\d{1,15}(\.0+|(\.\d+)?e\+\d+)?$/.test(plain) ? String(Number(plain)) : plain;
}

function examples(ids: string[]): string {
  return ids.slice(0, 4).map(quoted).join(', ') + (ids.length > 4 ? ', …' : '');
}

/** Runs one step of a reader, and puts the place that `where` gives in front of any complaint. */
export function located<T>(where: () => string, step: () => T): T {
  try {
    return step();
  } catch (error) {
    throw error instanceof TopologyError ? new TopologyError(`${where()}: ${error.message}`) : error;
  }
}

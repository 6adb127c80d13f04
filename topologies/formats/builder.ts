import type { Uniform } from '../draws.js';
import { type Topology, TopologyError } from '../graph.js';
import { checkSize, MAX_ID_LENGTH } from '../limits.js';
import { LinkSet } from '../link-set.js';
import { counted, quoted } from '../wording.js';

/** Collects what a reader finds, and makes a simple graph of it. Every format's ids and edges get the same rules. */
export class GraphBuilder {
  readonly notices: string[] = [];
  /** Per id, its number in order of first mention. */
  readonly #mentions = new Map<string, number>();
  /** Per declared node, by mention number, its place in the file's list of nodes. */
  readonly #places = new Map<number, number>();
  readonly #links = new LinkSet();
  /** Per link, whether the file leaves open who dials. */
  readonly #undecided: boolean[] = [];
  readonly #redeclared = new Set<string>();
  #loops = 0;
  #duplicates = 0;

  get nodeCount(): number {
    return this.#mentions.size;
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

  edge(source: string, target: string, directed: boolean): void {
    checkSize(0, this.#links.size + this.#loops + this.#duplicates + 1);
    const dialer = this.mention(source);
    const listener = this.mention(target);
    const link = this.#links.find(dialer, listener);
    if (dialer === listener) {
      this.#loops++;
    } else if (link < 0) {
      this.#links.add(dialer, listener);
      this.#undecided.push(!directed);
    } else {
      this.#duplicates++;
      if (!directed || this.#links.dialers[link] !== dialer) this.#undecided[link] = true;
    }
  }

  finish(uniform: Uniform): Topology {
    const ids = [...this.#mentions.keys()];
    if (ids.length === 0) throw new TopologyError('it has no nodes. A topology needs at least one.');
    this.#noteRepairs(ids);
    this.#noteSuspectIds(ids);
    const places = ids.map((_, node) => this.#places.get(node) ?? Number.MAX_SAFE_INTEGER);
    const order = [...ids.keys()].sort((one, other) => places[one] - places[other]);
    const numbers = new Int32Array(ids.length);
    for (const [number, node] of order.entries()) numbers[node] = number;
    const links = new LinkSet();
    for (let link = 0; link < this.#links.size; link++) {
      links.add(numbers[this.#links.dialers[link]], numbers[this.#links.listeners[link]]);
      if (this.#undecided[link]) links.drawDialer(link, uniform);
    }
    return links.toTopology(order.map((node) => ids[node]));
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

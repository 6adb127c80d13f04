import { ORDINARY, TopologyError } from '../graph.js';
import { checkNesting, checkSize } from '../limits.js';
import { quoted } from '../wording.js';
import type { GraphBuilder } from './builder.js';
import { directionOf } from './fields.js';
import { endOf, Tokens } from './tokens.js';

const TOKEN = /"[^"]*"|[[\]]|[^\s[\]"]+/y;
const ENTITIES: Record<string, string> = { amp: '&', quot: '"', lt: '<', gt: '>', apos: "'" };

/** Reads GML, as networkx, igraph, Shadow, Gephi and yEd write it. */
export function readGml(text: string, builder: GraphBuilder): void {
  const tokens = new Tokens(text, 'GML', /\s+|#[^\r\n]*/, (all, start) => endOf(TOKEN, all, start));
  const graph = new GmlGraph(tokens, builder);
  tokens.parse(() => graph.readFile());
  graph.build();
}

class GmlGraph {
  readonly #tokens: Tokens;
  readonly #builder: GraphBuilder;
  readonly #nodes: Map<string, string>[] = [];
  /** Edges may come before their nodes, so they wait here: per id its number, and per edge two of those and a kind. */
  readonly #ends = new Map<string, number>();
  readonly #edges: number[] = [];
  #directed = false;

  constructor(tokens: Tokens, builder: GraphBuilder) {
    this.#tokens = tokens;
    this.#builder = builder;
  }

  readFile(): void {
    let graphs = 0;
    while (this.#tokens.next !== '') {
      const key = this.#key();
      if (key === 'node' || key === 'edge') throw new TopologyError(`a ${key} is outside the graph. Move it in.`);
      if (key !== 'graph') this.#value(1);
      else if (++graphs > 1) throw new TopologyError('a second graph starts here. Keep one graph in a file.');
      else this.#readGraph();
    }
  }

  /** networkx and igraph number the nodes, and keep their names under "label" and "name". */
  build(): void {
    const nodes = this.#nodes;
    const naming = ['name', 'label'].find(
      (key) => new Set(nodes.flatMap((node) => node.get(key) || [])).size === nodes.length,
    );
    const names = new Map(nodes.map((node) => [node.get('id'), node.get(naming ?? 'id') as string]));
    if (names.size < nodes.length) throw new TopologyError('two nodes have the same id. Give each its own.');
    for (const node of nodes)
      for (const key of node.keys()) if (key !== 'id' && key !== naming) this.#builder.leaveOut(`${key} of nodes`);
    for (const name of names.values()) this.#builder.declare(name);
    const ends = [...this.#ends.keys()].map((id) => {
      const name = names.get(id);
      if (name === undefined)
        throw new TopologyError(`an edge ends at ${quoted(id)}, but no node has that id. Add it.`);
      return name;
    });
    const edges = this.#edges;
    for (let at = 0; at < edges.length; at += 3) {
      this.#builder.edge(ends[edges[at]], ends[edges[at + 1]], this.#directed, edges[at + 2]);
    }
  }

  #readGraph(): void {
    this.#tokens.expect('[');
    while (!this.#tokens.skip(']')) {
      const key = this.#key();
      if (key === 'node') this.#nodes.push(this.#record(key, ['id']));
      else if (key === 'edge') this.#addEdge(this.#record(key, ['source', 'target']));
      else if (key === 'directed') this.#directed = directionOf(this.#value(2)) ?? false;
      else this.#value(2);
      checkSize(this.#nodes.length, this.#edges.length / 3);
    }
  }

  #addEdge(edge: Map<string, string>): void {
    let kind = ORDINARY;
    for (const end of ['source', 'target']) {
      const id = edge.get(end) as string;
      if (!this.#ends.has(id)) this.#ends.set(id, this.#ends.size);
      this.#edges.push(this.#ends.get(id) as number);
      edge.delete(end);
    }
    for (const [key, value] of edge) kind = this.#builder.edgeAttribute(key, value) ?? kind;
    this.#edges.push(kind);
  }

  #record(what: string, required: string[]): Map<string, string> {
    const record = new Map<string, string>();
    this.#tokens.expect('[');
    while (this.#tokens.next !== ']') {
      const key = this.#key();
      if (record.has(key) && required.includes(key)) throw new TopologyError(`"${key}" comes twice. Keep one.`);
      record.set(key, this.#value(3));
    }
    const missing = required.find((key) => !record.get(key));
    if (missing) throw new TopologyError(`this ${what} has no "${missing}". Give it one.`);
    this.#tokens.take();
    return record;
  }

  #key(): string {
    if (!/^[a-z_]/i.test(this.#tokens.next)) throw this.#tokens.unexpected('a key');
    return this.#tokens.take().toLowerCase();
  }

  /** A number or a string as text. A list is passed over, and gives nothing. */
  #value(depth: number): string {
    const tokens = this.#tokens;
    if (tokens.next === '' || tokens.next === ']') throw tokens.unexpected('a value');
    if (!tokens.skip('[')) return withoutEntities(tokens.take());
    checkNesting(depth);
    while (!tokens.skip(']')) {
      if (this.#key() === 'edge' && tokens.next === '[') {
        throw new TopologyError('an edge is nested inside another element. Move it into the graph.');
      }
      this.#value(depth + 1);
    }
    return '';
  }
}

function withoutEntities(token: string): string {
  if (!token.startsWith('"')) return token;
  return token.slice(1, -1).replace(/&(?:#(\d{1,7})|#x([\da-f]{1,6})|([a-z]+));/gi, (entity, decimal, hex, name) => {
    if (name) return Object.hasOwn(ENTITIES, name) ? ENTITIES[name] : entity;
    const code = decimal ? Number(decimal) : Number.parseInt(hex, 16);
    return code <= 0x10ffff ? String.fromCodePoint(code) : entity;
  });
}

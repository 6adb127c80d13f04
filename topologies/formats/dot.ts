// Parsed by hand, because dotparser reads the ids 007 and 7 as one number, and ts-graphviz refuses valid files such as
// `a, b -- c`. The grammar is at https://graphviz.org/doc/info/lang.html.
import { TopologyError } from '../graph.js';
import { checkNesting } from '../limits.js';
import type { GraphBuilder } from './builder.js';
import { endOf, Tokens } from './tokens.js';

const PORTS =
  'what follows a colon is a port, as in Graphviz, so a:1 and a:2 are merged into one node. Put an id in double quotes to keep its port.';

const BLANK = /\s+|\/\/[^\r\n]*|\/\*[\s\S]*?\*\/|#[^\r\n]*/;
/** Graphviz would split 10.0.0.1 or 1a in two with a warning. Here they are no token. */
const TOKEN =
  /--|->|[{}[\];,:=+]|"[^"\\]*(?:\\[\s\S][^"\\]*)*"|[a-z_\x80-\uffff][\w\x80-\uffff]*|-?(?:\.\d+|\d+(?:\.\d*)?)(?:e[-+]?\d+)?(?![\w.])/iy;
const KEYWORD = /^(strict|graph|digraph|subgraph|node|edge)$/i;

type Attributes = Map<string, string>;

/** Reads Graphviz's DOT. */
export function readDot(text: string, builder: GraphBuilder): void {
  const tokens = new Tokens(text, 'DOT', BLANK, tokenEnd);
  tokens.parse(() => new DotGraph(tokens, builder).read());
}

function tokenEnd(text: string, start: number): number {
  if (text[start] !== '<') return endOf(TOKEN, text, start);
  // An HTML string runs to the matching bracket.
  for (let at = start, depth = 0; at < text.length; at++) {
    if (text[at] === '<') depth++;
    else if (text[at] === '>' && --depth === 0) return at + 1;
  }
  return start;
}

class DotGraph {
  readonly #tokens: Tokens;
  readonly #builder: GraphBuilder;
  /** A subgraph that is opened again keeps its nodes. */
  readonly #subgraphs = new Map<string, Set<string>>();
  #directed = false;
  #invisible = false;

  constructor(tokens: Tokens, builder: GraphBuilder) {
    this.#tokens = tokens;
    this.#builder = builder;
  }

  read(): void {
    const tokens = this.#tokens;
    tokens.skip('strict');
    this.#directed = tokens.skip('digraph');
    if (!this.#directed) tokens.expect('graph');
    if (tokens.next !== '{') this.#id();
    this.#block(new Set(), new Map(), 1);
    tokens.skip(';');
    if (tokens.next !== '')
      throw new TopologyError('a second graph or other text starts here. Keep one graph in a file.');
    if (this.#invisible) this.#builder.notices.push('edges with style=invis were read as links too.');
  }

  /** Reads the statements in braces, and adds their nodes to `members`. */
  #block(members: Set<string>, inherited: Attributes, depth: number): void {
    const tokens = this.#tokens;
    const defaults = new Map(inherited);
    checkNesting(depth);
    tokens.expect('{');
    while (!tokens.skip('}')) {
      if (tokens.skip(';')) continue;
      if (tokens.skip('edge')) this.#attributes(defaults);
      else if (tokens.skip('graph') || tokens.skip('node')) this.#attributes(new Map());
      else this.#statement(members, defaults, depth);
    }
  }

  #statement(members: Set<string>, defaults: Attributes, depth: number): void {
    const tokens = this.#tokens;
    const groups: string[][] = [];
    do {
      const group = this.#group(defaults, depth);
      if (!group) return;
      groups.push(group);
      if (depth > 1) for (const node of group) members.add(node);
    } while (tokens.skip(this.#directed ? '->' : '--'));
    if (tokens.next === '--' || tokens.next === '->') throw tokens.unexpected(this.#directed ? '"->"' : '"--"');
    if (groups.length === 1) {
      for (const name of this.#attributes(new Map()).keys()) this.#builder.leaveOut(`${name} of nodes`);
    } else {
      this.#link(groups, tokens.next === '[' ? this.#attributes(new Map(defaults)) : defaults);
    }
  }

  #link(groups: string[][], attributes: Attributes): void {
    const dir = attributes.get('dir') ?? 'forward';
    const directed = this.#directed && (dir === 'forward' || dir === 'back');
    let kind: number | undefined;
    for (const [name, value] of attributes) if (name !== 'dir') kind = this.#builder.edgeAttribute(name, value) ?? kind;
    this.#invisible ||= /invis/.test(attributes.get('style') ?? '');
    for (let step = 1; step < groups.length; step++) {
      const [tails, heads] = dir === 'back' ? [groups[step], groups[step - 1]] : [groups[step - 1], groups[step]];
      for (const tail of tails) for (const head of heads) this.#builder.edge(tail, head, directed, kind);
    }
  }

  /** The nodes of a subgraph or of a list. Gives nothing for `name = value`. */
  #group(defaults: Attributes, depth: number): string[] | undefined {
    const tokens = this.#tokens;
    if (tokens.skip('subgraph') || tokens.next === '{') {
      const name = tokens.next === '{' ? undefined : this.#id();
      const members = (name !== undefined && this.#subgraphs.get(name)) || new Set<string>();
      if (name !== undefined) this.#subgraphs.set(name, members);
      this.#block(members, defaults, depth + 1);
      return [...members];
    }
    const nodes: string[] = [];
    do {
      const id = this.#id();
      if (nodes.length === 0 && tokens.skip('=')) {
        this.#id();
        return undefined;
      }
      if (!this.#builder.has(id)) this.#builder.declare(id);
      nodes.push(id);
      while (tokens.skip(':')) {
        this.#id();
        this.#builder.leaveOut('ports');
        if (!this.#builder.notices.includes(PORTS)) this.#builder.notices.push(PORTS);
      }
    } while (tokens.skip(','));
    return nodes;
  }

  #attributes(into: Attributes): Attributes {
    const tokens = this.#tokens;
    while (tokens.skip('[')) {
      while (!tokens.skip(']')) {
        into.set(this.#id(), tokens.skip('=') ? this.#id() : 'true');
        if (!tokens.skip(',')) tokens.skip(';');
      }
    }
    return into;
  }

  #id(): string {
    const tokens = this.#tokens;
    if (/^([{}[\];,:=+]|--|->|)$/.test(tokens.next) || KEYWORD.test(tokens.next)) throw tokens.unexpected('an id');
    if (tokens.next.startsWith('<')) return tokens.take().slice(1, -1);
    if (!tokens.next.startsWith('"')) return tokens.take();
    let id = '';
    do {
      if (!tokens.next.startsWith('"')) throw tokens.unexpected('a quoted id');
      const inside = tokens.take().slice(1, -1);
      id += inside.replace(/\\(\r\n|[\s\S])/g, (pair, next) => (next === '"' ? '"' : /[\r\n]/.test(next) ? '' : pair));
    } while (tokens.skip('+'));
    return id;
  }
}

import { SaxesParser } from 'saxes';
import { TopologyError } from '../graph.js';
import { checkNesting } from '../limits.js';
import { printable, quoted } from '../wording.js';
import { type GraphBuilder, located } from './builder.js';
import { directionOf } from './fields.js';

type Attributes = Record<string, string | undefined>;

interface Dialect {
  /** The elements that may hold nodes and edges. A `<node>` anywhere else is another tool's annotation. */
  containers: string[];
  /** The attributes that give the direction of all of a graph's edges, and of one. */
  graphDirection: string;
  edgeDirection: string;
}

const DIALECTS = new Map<string, Dialect>([
  ['gexf', { containers: ['graph', 'nodes', 'edges'], graphDirection: 'defaultedgetype', edgeDirection: 'type' }],
  ['graphml', { containers: ['graph'], graphDirection: 'edgedefault', edgeDirection: 'directed' }],
]);

/** Reads GEXF or GraphML. Elements are matched by local name, so any version and any namespace will do. */
export function readXml(text: string, builder: GraphBuilder): 'gexf' | 'graphml' {
  const parser = new SaxesParser();
  const reader = new ElementReader(builder);
  parser.on('doctype', (doctype) => {
    if (/<!ENTITY/i.test(doctype)) {
      throw new TopologyError('it declares XML entities, which are never expanded. Remove the DOCTYPE.');
    }
  });
  parser.on('opentag', ({ name, attributes }) => reader.open(name, attributes));
  parser.on('text', (content) => reader.text(content));
  parser.on('closetag', () => reader.close());
  parser.on('error', ({ message }) => {
    const cause = printable(message.replace(/^\d+:\d+: |\.$/g, '').slice(0, 100));
    throw new TopologyError(`the XML is broken (${cause}). Mend it, or export it again.`);
  });
  // XML allows nothing before its declaration, not even a blank line. Text is decoded by now, so it can go.
  const body = text.replace(/^(\s*)<\?xml\s[^>]*>/i, (declaration) => declaration.replace(/[^\r\n]+/g, ''));
  let lastLine = 1;
  located(
    () => `line ${Math.max(lastLine, parser.line)}`,
    () => {
      lastLine = parser.write(body).line;
      parser.close();
    },
  );
  return reader.isGexf ? 'gexf' : 'graphml';
}

class ElementReader {
  readonly #builder: GraphBuilder;
  /** The open elements, each with the direction that edges inside it have by default. */
  readonly #open: { name: string; directed: boolean; foreign: boolean }[] = [];
  #dialect: Dialect | undefined;
  #graphs = 0;
  /** The names of the declared attributes, by id, and the one being declared. */
  readonly #names = new Map<string, string>();
  #declaring: string | undefined;
  #defaultKind: number | undefined;
  /** The open edge, which is added once its attributes are known. */
  #edge: { source: string; target: string; directed: boolean; kind: number | undefined; depth: number } | undefined;
  /** The attribute of an edge whose value is the next text. */
  #awaited: string | undefined;
  #attributeClass = 'node';

  constructor(builder: GraphBuilder) {
    this.#builder = builder;
  }

  get isGexf(): boolean {
    return this.#dialect === DIALECTS.get('gexf');
  }

  open(tag: string, attributes: Attributes): void {
    const name = tag.slice(tag.indexOf(':') + 1).toLowerCase();
    this.#dialect ??= DIALECTS.get(name);
    const dialect = this.#dialect;
    if (!dialect) throw new TopologyError(`its root element is ${quoted(tag)}. Export the graph as GEXF or GraphML.`);
    const parent = this.#open.at(-1);
    const foreign = Boolean(parent?.foreign) || name === 'data' || name === 'key';
    const element = { name, directed: parent?.directed ?? false, foreign };
    checkNesting(this.#open.push(element));
    if (parent) this.#openAttribute(name, parent.name, attributes);
    if (foreign || !parent) return;

    if (name === 'graph') {
      element.directed = isDirected(attribute(attributes, dialect.graphDirection), parent.directed);
      this.#openGraph(attributes);
    } else if (name === 'hyperedge') {
      throw new TopologyError('it has a hyperedge, but a link has two ends. Replace it with edges.');
    } else if ((name === 'node' || name === 'edge') && !dialect.containers.includes(parent.name)) {
      throw new TopologyError(`<${name}> is inside ${quoted(parent.name)}. Move it into the graph.`);
    } else if (name === 'node') {
      this.#builder.declare(required(attributes, 'id', name));
    } else if (name === 'edge') {
      const directed = isDirected(attribute(attributes, dialect.edgeDirection), parent.directed);
      this.#addEdge();
      const [source, target] = ['source', 'target'].map((end) => required(attributes, end, name));
      this.#edge = { source, target, directed, kind: this.#defaultKind, depth: this.#open.length };
      if (attributes.weight !== undefined) this.#builder.leaveOut('weight of links');
      if (attributes.kind !== undefined) this.#edgeValue('kind', attributes.kind);
    }
  }

  close(): void {
    if (this.#edge?.depth === this.#open.length) this.#addEdge();
    this.#awaited = undefined;
    this.#open.pop();
  }

  text(content: string): void {
    if (this.#awaited !== undefined) this.#edgeValue(this.#awaited, content.trim());
  }

  #addEdge(): void {
    if (this.#edge) this.#builder.edge(this.#edge.source, this.#edge.target, this.#edge.directed, this.#edge.kind);
    this.#edge = undefined;
  }

  /** GraphML declares an attribute with <key> and gives it with <data>, and GEXF with <attribute> and <attvalue>. */
  #openAttribute(element: string, parent: string, attributes: Attributes): void {
    if (element === 'attributes') {
      this.#attributeClass = attributes.class ?? 'node';
    } else if (element === 'key' || element === 'attribute') {
      const owner = element === 'key' ? attributes.for : this.#attributeClass;
      const name = attributes['attr.name'] ?? attributes.title ?? attributes.id ?? '';
      this.#declaring = owner === 'node' || owner === 'graph' ? undefined : name;
      if (this.#declaring !== undefined) this.#names.set(attributes.id ?? '', name);
      else this.#builder.leaveOut(`${name} of ${owner === 'node' ? 'nodes' : 'the graph'}`);
    } else if (element === 'default') {
      this.#awaited = this.#declaring;
    } else if (this.#edge && element === 'data' && parent === 'edge') {
      this.#awaited = this.#names.get(attributes.key ?? '') ?? attributes.key;
    } else if (this.#edge && element === 'attvalue') {
      const id = attributes.for ?? attributes.id ?? '';
      this.#edgeValue(this.#names.get(id) ?? id, attributes.value);
    }
  }

  /** Outside an edge, the value is a default. */
  #edgeValue(name: string, value: string | undefined): void {
    const kind = this.#builder.edgeAttribute(name, value);
    if (this.#edge) this.#edge.kind = kind ?? this.#edge.kind;
    else this.#defaultKind = kind ?? this.#defaultKind;
  }

  #openGraph(attributes: Attributes): void {
    if (this.#open.length === 2 && ++this.#graphs > 1) {
      throw new TopologyError('a second graph starts here. Keep one graph in a file.');
    }
    if (attribute(attributes, 'mode')?.toLowerCase() === 'dynamic') {
      this.#builder.noteChangesOverTime();
    }
  }
}

function attribute(attributes: Attributes, name: string): string | undefined {
  return attributes[name] ?? Object.entries(attributes).find(([key]) => key.toLowerCase() === name)?.[1];
}

function required(attributes: Attributes, name: string, element: string): string {
  const value = attribute(attributes, name);
  if (value === undefined) throw new TopologyError(`<${element}> has no ${name} attribute. Give it one.`);
  return value;
}

function isDirected(word: string | undefined, otherwise: boolean): boolean {
  if (!word) return otherwise;
  const directed = directionOf(word);
  if (directed === undefined)
    throw new TopologyError(`${quoted(word)} is not a direction. Use "directed" or "undirected".`);
  return directed;
}

import { TopologyError } from '../graph.js';
import { checkLength, checkNesting, checkSize, MAX_JSON_BYTES, MAX_LINKS, MAX_NODES } from '../limits.js';
import { lineAt } from '../text.js';
import { printable, quoted } from '../wording.js';
import { type GraphBuilder, located } from './builder.js';
import { directionOf, field, isMapping } from './fields.js';

/** Reads node-link JSON, as networkx, D3 and graphology write it. */
export function readNodeLink(text: string, builder: GraphBuilder): void {
  const graph = parseJson(text);
  const nodes = listIn(graph, 'nodes');
  const [links, edges] = [listIn(graph, 'links'), listIn(graph, 'edges')];
  if (links && edges) throw new TopologyError('it has both "links" and "edges". Keep one list.');
  const records = links ?? edges;
  if (!records) {
    throw new TopologyError('it is JSON, but has no "links" or "edges" list at the top. Export it in node-link form.');
  }
  checkSize(nodes?.length ?? 0, records.length);

  const ids = (nodes ?? []).map((node, place) =>
    located(
      () => `nodes[${place}]`,
      () => {
        const id = toId(isMapping(node) ? (nameOf(node) ?? place) : node, 'id');
        builder.declare(id);
        return id;
      },
    ),
  );
  const byPlace = namesNodesByPlace(records, ids);
  if (byPlace) builder.notices.push('not every end of a link is an id, so all were read as places in "nodes".');
  const directed =
    flag(graph, 'directed') ?? ['directed', 'mixed'].includes(field(field(graph, 'options'), 'type') as string);
  for (const [place, record] of records.entries()) {
    located(
      () => `${links ? 'links' : 'edges'}[${place}]`,
      () => {
        const [source, target] = endsOf(record).map((end, side) =>
          byPlace ? ids[end as number] : toId(end, side === 0 ? 'source' : 'target'),
        );
        builder.edge(source, target, !flag(record, 'undirected') && (flag(record, 'directed') ?? directed));
      },
    );
  }
}

function parseJson(text: string): unknown {
  checkLength(text, MAX_JSON_BYTES, 'JSON');
  checkStructure(text);
  try {
    return JSON.parse(text);
  } catch (error) {
    const { message } = error as Error;
    const position = /position (\d+)/.exec(message)?.[1];
    const line = position ? `line ${lineAt(text, Number(position))}: ` : '';
    const cause = printable(message.replace(/( in JSON)? at position.*/, '').replace(/\s+/g, ' '));
    throw new TopologyError(`${line}the JSON is broken (${cause}). Mend it, or export it again.`);
  }
}

/** Finds what `JSON.parse` lets through: endless nesting, too many objects, and a list that hides an earlier one. */
function checkStructure(text: string): void {
  const topKeys = new Set<string>();
  let depth = 0;
  let containers = 0;
  let lastString = [0, 0];
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    if (character === '"') {
      const start = ++at;
      while (at < text.length && text[at] !== '"') at += text[at] === '\\' ? 2 : 1;
      lastString = [start, at];
    } else if (character === '{' || character === '[') {
      checkNesting(++depth);
      if (++containers > MAX_NODES + MAX_LINKS) checkSize(0, containers);
    } else if (character === '}' || character === ']') {
      depth--;
    } else if (character === ':' && depth === 1) {
      const key = text.slice(...lastString);
      if (topKeys.has(key)) throw new TopologyError(`line ${lineAt(text, at)}: "${key}" comes twice. Keep one.`);
      if (['nodes', 'links', 'edges'].includes(key)) topKeys.add(key);
    }
  }
}

function listIn(graph: unknown, name: string): unknown[] | undefined {
  const list = field(graph, name);
  if (list === undefined || Array.isArray(list)) return list;
  throw new TopologyError(`"${name}" is not a list. Export the graph in node-link form.`);
}

function flag(mapping: unknown, name: string): boolean | undefined {
  const value = field(mapping, name);
  if (value === undefined) return undefined;
  const set = typeof value === 'object' ? undefined : directionOf(String(value));
  if (set === undefined) throw new TopologyError(`"${name}" is ${quoted(JSON.stringify(value))}. Use true or false.`);
  return set;
}

function nameOf(node: unknown): unknown {
  return field(node, 'id') ?? field(node, 'key') ?? field(node, 'name');
}

function endsOf(record: unknown): unknown[] {
  if (Array.isArray(record)) return [record[0], record[1]];
  const ends = [field(record, 'source') ?? field(record, 'from'), field(record, 'target') ?? field(record, 'to')];
  // A running D3 layout replaces each end with the node itself.
  return ends.map((end) => (isMapping(end) ? nameOf(end) : end));
}

/** D3 and networkx 1 name a link's ends by their place in the list of nodes. */
function namesNodesByPlace(records: unknown[], ids: string[]): boolean {
  const isPlace = (end: unknown): boolean => typeof end === 'number' && ids[end] !== undefined;
  if (!records.every((record) => endsOf(record).every(isPlace))) return false;
  const known = new Set(ids);
  return records.some((record) => endsOf(record).some((end) => !known.has(String(end))));
}

function toId(value: unknown, role: string): string {
  if (value === undefined || value === null) throw new TopologyError(`it has no "${role}". Give it one.`);
  if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER) {
    throw new TopologyError(`its "${role}" is too large a number to keep every digit. Put it in quotes.`);
  }
  // networkx writes a tuple as a list.
  return typeof value === 'string' ? value : JSON.stringify(value);
}

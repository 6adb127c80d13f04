import { TopologyError } from '../graph.js';
import { checkSize } from '../limits.js';
import { quoted } from '../wording.js';
import { type GraphBuilder, located } from './builder.js';
import { directionOf, field, isMapping, type Mapping, mentionsNode } from './fields.js';
import { parseJson } from './json-text.js';
import { findEnds, namesPeers } from './names.js';
import { adding, type ReadOptions } from './options.js';

const LINK_LISTS = ['links', 'edges', 'channels'];
const NODE_KEYS = ['id', 'key', 'name'];

/** Reads node-link JSON, as networkx, D3, graphology, Cytoscape and Lightning nodes write it. */
export function readNodeLink(text: string, options: ReadOptions, builder: GraphBuilder): void {
  const graph = asNodeLink(parseJson(text));
  const nodes = (listIn(graph, 'nodes') ?? []).map(unwrapped);
  const [listName, second] = LINK_LISTS.filter((name) => listIn(graph, name));
  if (second) throw new TopologyError(`it has both "${listName}" and "${second}". Keep one list.`);
  if (!listName) {
    throw new TopologyError('it is JSON, but has no "links" or "edges" list at the top. Export it in node-link form.');
  }
  const records = (listIn(graph, listName) as unknown[]).map(unwrapped);
  checkSize(nodes.length, records.length);

  const keys = endKeys(records, options);
  const endOf = (record: unknown, side: number): unknown => {
    const end = Array.isArray(record) ? record[side] : field(record, keys[side].toLowerCase());
    // A running D3 layout replaces each end with the node itself.
    return isMapping(end) ? nameOf(end, options.node) : end;
  };
  const ends = new Set(records.flatMap((record) => [endOf(record, 0), endOf(record, 1)]));
  const nodeKey = options.node ?? findNodeKey(nodes, ends);
  const ids = nodes.map((node, place) =>
    located(
      () => `nodes[${place}]`,
      () => {
        const id = toId(
          isMapping(node) ? (nameOf(node, nodeKey) ?? (nodeKey ? undefined : place)) : node,
          nodeKey ?? 'id',
        );
        builder.declare(id);
        return id;
      },
    ),
  );
  const byPlace = namesNodesByPlace(ends, ids, builder);
  if (byPlace) builder.notices.push('not every end of a link is an id, so all were read as places in "nodes".');
  if (records.some(isMapping)) builder.ends = keys;
  const account = (mapping: unknown, read: (string | undefined)[], owner: string): void => {
    if (isMapping(mapping)) accountFor(mapping, read, owner, options.format === undefined, builder);
  };
  account(graph, ['nodes', listName, 'directed', 'multigraph', 'options'], 'the graph');
  const idKeys = nodeKey ? [nodeKey] : NODE_KEYS.filter((key) => field(nodes[0], key) !== undefined).slice(0, 1);
  for (const node of nodes) account(node, idKeys, 'nodes');

  const directed =
    flag(graph, 'directed') ?? ['directed', 'mixed'].includes(field(field(graph, 'options'), 'type') as string);
  const idsOf = (record: unknown, side: number): string[] => {
    const end = endOf(record, side);
    if (byPlace) return [ids[end as number]];
    const id = toId(end, keys[side]);
    if (!Array.isArray(end) || builder.isDeclared(id) || Array.isArray(endOf(record, 1 - side))) return [id];
    if (options.source !== undefined)
      return end.map((peer) => toId(isMapping(peer) ? nameOf(peer, options.node) : peer, keys[side]));
    throw new TopologyError(
      `its "${keys[side]}" is a list. If that lists peers, ${adding(`source=${keys[0]},target=${keys[1]}`)}.`,
    );
  };
  const read = new Set([...keys, 'directed', 'undirected'].map((key) => key.toLowerCase()));
  let place = 0;
  located(
    () => `${listName}[${place}]`,
    () => {
      for (; place < records.length; place++) {
        const record = records[place];
        const extras = Array.isArray(record) ? attributesAfterEnds(record, builder) : record;
        let kind: number | undefined;
        for (const [key, value] of Object.entries(isMapping(extras) ? extras : {})) {
          if (!read.has(key.toLowerCase())) kind = builder.edgeAttribute(key, value) ?? kind;
        }
        const oneWay = !flag(record, 'undirected') && (flag(record, 'directed') ?? directed);
        const [sources, targets] = [idsOf(record, 0), idsOf(record, 1)];
        for (const source of sources) for (const target of targets) builder.edge(source, target, oneWay, kind);
        if (sources.length * targets.length === 0) for (const id of [...sources, ...targets]) builder.mention(id);
      }
    },
  );
}

/** Rewrites the other shapes that hold a graph. */
function asNodeLink(json: unknown): unknown {
  if (Array.isArray(json))
    return json.every((item) => isMapping(item) || (Array.isArray(item) && item.length === 2)) ? { links: json } : json;
  if (!isMapping(json) || LINK_LISTS.some((name) => field(json, name))) return json;
  const { elements, graph, adjacency, ...rest } = json;
  const inner = [elements, graph].find((part) => field(part, 'edges'));
  if (isMapping(inner)) return { ...rest, ...inner };
  const { nodes } = json;
  if (
    Array.isArray(nodes) &&
    Array.isArray(adjacency) &&
    adjacency.length === nodes.length &&
    adjacency.every(Array.isArray)
  ) {
    const links = adjacency.flatMap((peers, place) => peers.map((peer) => [nodes[place], peer]));
    return { ...rest, links };
  }
  // A node's peers under its name, as from networkx's to_dict_of_lists.
  const lists = Object.entries(json);
  const named = (peer: unknown): boolean => typeof peer !== 'object' && Object.hasOwn(json, String(peer));
  if (!lists.every(([, peers]) => Array.isArray(peers) && peers.every(named))) return json;
  const links = lists.flatMap(([node, peers]) => (peers as unknown[]).map((peer) => [node, String(peer)]));
  return { nodes: Object.keys(json), links };
}

/** Cytoscape puts each element's keys under "data", and graphology all but its id and ends under "attributes". */
function unwrapped(element: unknown): unknown {
  if (!isMapping(element) || !(isMapping(element.data) || isMapping(element.attributes))) return element;
  const { data, attributes, ...rest } = element;
  return { ...(isMapping(attributes) && attributes), ...(isMapping(data) && data), ...rest };
}

function endKeys(records: unknown[], { source, target }: ReadOptions): [string, string] {
  if (source !== undefined && target !== undefined) return [source, target];
  const keys = Object.keys(records.find(isMapping) ?? {});
  const ends = findEnds(keys);
  if (ends) return [keys[ends.source], keys[ends.target]];
  if (keys.length < 2 || keys.some((key) => /^(source|target)$/i.test(key))) return ['source', 'target'];
  throw new TopologyError(
    `its items have the keys ${quoted(keys.join(', '))}. If two of them are a link's ends, or a node and the list of its ` +
      `peers, ${adding('source=KEY,target=KEY')}.`,
  );
}

/** The key by which links know the nodes, where that is not one of the usual ones. */
function findNodeKey(nodes: unknown[], ends: Set<unknown>): string | undefined {
  const [first] = nodes;
  if (!isMapping(first)) return undefined;
  const wanted = [...ends].map(textOf);
  const covers = (key: string | undefined): boolean => {
    const names = new Set(nodes.map((node) => textOf(nameOf(node, key))));
    return (key === undefined || names.size === nodes.length) && wanted.every((end) => names.has(end));
  };
  if (nameOf(first) !== undefined && covers(undefined)) return undefined;
  const numbers = [...ends].every((end) => typeof end === 'number' && nodes[end] !== undefined);
  // A number such as a group or a size may match the ends by chance.
  const keys = Object.keys(first).filter((key) => (!numbers || /id$|index|node|num/i.test(key)) && covers(key));
  const sameNames = keys.every((key) => nodes.every((node) => nameOf(node, key) === nameOf(node, keys[0])));
  if (keys.length > 0 && (sameNames || ends.size === 0)) return keys[0];
  if (keys.length === 0 && (numbers || nameOf(first) !== undefined)) return undefined;
  throw new TopologyError(
    `it is not clear which of ${quoted(Object.keys(first).join(', '))} the links name a node by. ` +
      `Say which: ${adding('node=KEY')}.`,
  );
}

/** Each key that was not read is left out by name, unless it may hold links. */
function accountFor(
  mapping: Mapping,
  read: (string | undefined)[],
  owner: string,
  strict: boolean,
  builder: GraphBuilder,
): void {
  for (const [key, value] of Object.entries(mapping)) {
    if (read.some((name) => name?.toLowerCase() === key.toLowerCase())) continue;
    const items = typeof value === 'object' && value !== null ? Object.values(value) : [];
    if (typeof value === 'object' && items.length === 0) continue;
    const isLink = (item: unknown): boolean => isMapping(item) && findEnds(Object.keys(item)) !== undefined;
    const isId = (text: string): boolean => !/^\d+$/.test(text) && builder.isDeclared(text);
    const lists = Array.isArray(value) && (isLink(value[0]) || mentionsNode(value, isId));
    if (strict && items.length > 0 && (lists || namesPeers(key))) {
      throw new TopologyError(
        `the key ${quoted(key)} of ${owner} may hold links. Move them into "links", or ${adding('format=json')} to leave it out.`,
      );
    }
    builder.leaveOut(`${key} of ${owner}`);
  }
}

/** A link that is a list may go on with a weight or with attributes. */
function attributesAfterEnds(record: unknown[], builder: GraphBuilder): unknown {
  const extras = record.slice(2).filter((value) => !isMapping(value));
  if (extras.length > 1 || (typeof extras[0] === 'string' && builder.has(extras[0]))) {
    throw new TopologyError('it has more than two ends and a weight. Write one link for each peer.');
  }
  if (extras.length > 0) builder.leaveOut('weights');
  return record.slice(2).find(isMapping);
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

function nameOf(node: unknown, key?: string): unknown {
  if (key !== undefined) return field(node, key.toLowerCase());
  return NODE_KEYS.reduce<unknown>((name, usual) => name ?? field(node, usual), undefined);
}

/** D3 and networkx 1 name a link's ends by their place in the list of nodes. */
function namesNodesByPlace(ends: Set<unknown>, ids: string[], builder: GraphBuilder): boolean {
  const all = [...ends];
  if (!all.every((end) => typeof end === 'number' && ids[end] !== undefined)) return false;
  return all.some((end) => !builder.isDeclared(String(end)));
}

/** networkx writes a tuple as a list. */
function textOf(value: unknown): string {
  return typeof value === 'string' ? value : JSON.stringify(value);
}

function toId(value: unknown, role: string): string {
  if (value === undefined || value === null) throw new TopologyError(`it has no "${role}". Give it one.`);
  if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER) {
    throw new TopologyError(`its "${role}" is too large a number to keep every digit. Put it in quotes.`);
  }
  return textOf(value);
}

import { TopologyError } from '../graph.js';

export type Mapping = Record<string, unknown>;

export function isMapping(value: unknown): value is Mapping {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** The value under a lower-case name, however the file capitalises it. Null counts as absent. */
export function field(mapping: unknown, name: string): unknown {
  if (!isMapping(mapping)) return undefined;
  const keys = Object.keys(mapping).filter((key) => key.toLowerCase() === name);
  if (keys.length > 1) throw new TopologyError(`"${keys[0]}" and "${keys[1]}" are the same key. Keep one.`);
  return keys.length === 0 ? undefined : (mapping[keys[0]] ?? undefined);
}

const DIRECTED = ['directed', 'true', '1'];
const UNDIRECTED = ['undirected', 'mutual', 'double', 'false', '0'];

/** Whether a word says "directed". Gives nothing for a word that is no direction. */
export function directionOf(word: string): boolean | undefined {
  const plain = word.trim().toLowerCase();
  return DIRECTED.includes(plain) || UNDIRECTED.includes(plain) ? DIRECTED.includes(plain) : undefined;
}

/** Whether any text in a value, or any key of it, is a node's name. */
export function mentionsNode(value: unknown, isNode: (text: string) => boolean): boolean {
  if (typeof value === 'string') return isNode(value) || value.split(/[\s,;]+/).some(isNode);
  if (Array.isArray(value)) return value.some((item) => mentionsNode(item, isNode));
  return isMapping(value) && Object.entries(value).some(([key, item]) => isNode(key) || mentionsNode(item, isNode));
}

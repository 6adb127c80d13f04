import { TopologyError } from './graph.js';
import { byteSize } from './wording.js';

export const MAX_NODES = 1_000_000;
/** In a file, every edge record counts: loops and duplicates too. */
export const MAX_LINKS = 5_000_000;
/** Holds both before and after gunzipping. */
export const MAX_FILE_BYTES = 256 * 2 ** 20;
/** JSON and YAML are parsed whole, into trees many times the size of their text. */
export const MAX_JSON_BYTES = 64 * 2 ** 20;
export const MAX_YAML_BYTES = 4 * 2 ** 20;
export const MAX_YAML_ALIASES = 10_000;
export const MAX_NESTING = 100;
export const MAX_ID_LENGTH = 1000;
/** The longest row of an edge list, in characters. */
export const MAX_ROW_LENGTH = 100_000;

export function checkSize(nodes: number, links: number): void {
  if (nodes > MAX_NODES) throw tooMany(MAX_NODES, 'nodes');
  if (links > MAX_LINKS) throw tooMany(MAX_LINKS, 'links');
}

export function checkNesting(depth: number): void {
  if (depth > MAX_NESTING) {
    throw new TopologyError(`it is nested deeper than the limit of ${MAX_NESTING} levels. Export a flat graph.`);
  }
}

export function checkLength(text: string, maxBytes: number, format: string): void {
  if (Buffer.byteLength(text) > maxBytes) {
    throw new TopologyError(`it is over the limit of ${byteSize(maxBytes)} for ${format}. Use an edge list.`);
  }
}

function tooMany(limit: number, what: string): TopologyError {
  return new TopologyError(
    `The graph has more than ${limit.toLocaleString('en-US')} ${what}, which is the limit. Use a smaller one.`,
  );
}

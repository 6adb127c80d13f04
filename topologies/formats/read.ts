import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Uniform } from '../draws.js';
import { type Topology, TopologyError } from '../graph.js';
import { MAX_FILE_BYTES, MAX_YAML_BYTES } from '../limits.js';
import { readTextVerbatim } from '../text.js';
import { GraphBuilder, located } from './builder.js';
import { detectFormat } from './detect.js';
import { readDot } from './dot.js';
import { readGml } from './gml.js';
import { readNodeLink } from './node-link.js';
import { FORMAT_NAMES, type Format, type ReadOptions } from './options.js';
import { readLgl } from './tables/adjacency.js';
import { readMatrixMarket } from './tables/matrix-market.js';
import { readTable } from './tables/read-table.js';
import { readWarnet } from './warnet.js';
import { readXml } from './xml.js';

/** How a file was read. */
export interface Interpretation {
  format: Format;
  /** What parts a table's columns. */
  splitAt?: string;
  /** The columns or keys that hold a link's ends, where the format leaves that open. */
  ends?: [string, string];
  /** What the file has and the graph does not, by name. */
  leftOut: string[];
}

export interface LoadedTopology {
  topology: Topology;
  /** What was repaired or assumed, as sentences for the user. */
  notices: string[];
  reading?: Interpretation;
}

/** The settings that each format heeds, besides `format`. A table of unknown layout heeds those of an edge list. */
const SETTINGS: Partial<Record<Format, (keyof ReadOptions)[]>> = {
  edges: ['source', 'target', 'header', 'delimiter'],
  adjacency: ['source', 'target', 'header', 'delimiter'],
  sif: ['header', 'delimiter'],
  matrix: ['delimiter'],
  json: ['source', 'target', 'node'],
  warnet: ['target'],
};

/** Reads a graph file, whose content tells its format. `uniform` then decides who dials where the file does not. */
export async function openTopology(
  path: string,
  options: ReadOptions = {},
): Promise<(uniform: Uniform) => LoadedTopology> {
  const file = await readTextVerbatim(path, MAX_FILE_BYTES);
  const defaults = await warnetDefaults(path);
  return (uniform) =>
    located(
      () => `Cannot read ${path}`,
      () => {
        const builder = new GraphBuilder();
        const format = readAnyFormat(withPlainLineEnds(file.text), defaults, options, builder);
        const topology = builder.finish(uniform);
        const { splitAt, ends, leftOut } = builder;
        const notices = [...file.notices, ...builder.notices.map((notice) => `${path}: ${notice}`)];
        return { topology, notices, reading: { format, splitAt, ends, leftOut: [...leftOut] } };
      },
    );
}

async function warnetDefaults(path: string): Promise<string | undefined> {
  const beside = join(dirname(path), 'node-defaults.yaml');
  if (basename(path) !== 'network.yaml' || !existsSync(beside)) return undefined;
  return (await readTextVerbatim(beside, MAX_YAML_BYTES)).text;
}

/** Some systems end lines with Unicode's own characters for that. */
function withPlainLineEnds(text: string): string {
  return /[\r\n]/.test(text.trimEnd()) ? text : text.replace(/[\x85\u2028\u2029]/g, '\n');
}

function readAnyFormat(
  whole: string,
  defaults: string | undefined,
  options: ReadOptions,
  builder: GraphBuilder,
): Format {
  if (!/\S/.test(whole)) throw new TopologyError('it is empty. A topology needs at least one node.');
  const { format, text } = options.format
    ? { format: options.format, text: whole }
    : detectFormat(whole, builder.notices);
  checkSettings(format ?? 'edges', options);
  if (format === 'gexf' || format === 'graphml') return readXml(text, builder);
  if (format === 'json') readNodeLink(text, options, builder);
  else if (format === 'warnet') readWarnet(text, defaults, options, builder);
  else if (format === 'gml') readGml(text, builder);
  else if (format === 'dot') readDot(text, builder);
  else if (format === 'lgl') readLgl(text, builder);
  else if (format === 'matrix-market') readMatrixMarket(text, builder);
  else return readTable(text, options, builder);
  return format;
}

function checkSettings(format: Format, options: ReadOptions): void {
  const given = (Object.keys(options) as (keyof ReadOptions)[]).filter((key) => options[key] !== undefined);
  const idle = given.find((key) => key !== 'format' && !SETTINGS[format]?.includes(key));
  if (idle) throw new TopologyError(`${idle} does not apply to its format, ${FORMAT_NAMES[format]}. Leave it out.`);
  const { source, target } = options;
  if (format !== 'warnet' && (source === undefined) !== (target === undefined)) {
    throw new TopologyError('only one end is named. Give both source and target.');
  }
  if (source !== undefined && source === target) throw new TopologyError('source and target are the same. Change one.');
}

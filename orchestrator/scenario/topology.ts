import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { param } from '../../node/core/params.js';
import { randomStream } from '../../node/random/random.js';
import { cacheDirectory } from '../../topologies/cache.js';
import type { Uniform } from '../../topologies/draws.js';
import {
  DELIMITERS,
  type Delimiter,
  FORMAT_NAMES,
  type Format,
  type ReadOptions,
} from '../../topologies/formats/options.js';
import type { LoadedTopology } from '../../topologies/formats/read.js';
import { bitcoinGraph, lineGraph, regularGraph, treeGraph } from '../../topologies/generators.js';
import { ORDINARY, RECONCILE, Topology } from '../../topologies/graph.js';
import { orientBalanced } from '../../topologies/orient.js';
import { InputError } from '../support/errors.js';
import type { Reporter } from '../support/reporter.js';
import { counted, quoted } from '../support/wording.js';
import { FileCache } from './file-cache.js';
import { optional, readSettings, splitSpec, unknownName } from './spec.js';

const NAMES = ['regular', 'bitcoin', 'tree', 'line', 'bitcoin-2015'];
const MAX_INFINITE_DEGREE = 1000;
/** A path, and the settings after it. */
const FILE_SETTINGS = /^(.+?):(\s*[a-z]+\s*=[^/\\]*)$/i;

type TopologySpec =
  | { readonly kind: 'generated'; readonly outbound?: number; generate(uniform: Uniform): Topology }
  | { readonly kind: 'infinite'; readonly degree: number }
  | { readonly kind: 'snapshot' | 'file' };

/** A generator's name wins over a file of that name, which `./` reaches. */
export function isTopologyPath(spec: string): boolean {
  return !NAMES.includes(splitSpec(spec).name);
}

export function readTopologySpec(spec: string): TopologySpec {
  if (isTopologyPath(spec)) return { kind: 'file' };
  const { name, settings } = splitSpec(spec);
  const whole = param.integer;
  if (name === 'regular') {
    const { n, d } = readSettings(name, settings, { n: whole(64, { min: 1 }), d: whole(8) });
    return { kind: 'generated', generate: (uniform) => regularGraph(n, d, uniform) };
  }
  if (name === 'bitcoin') {
    const declared = { n: whole(1000, { min: 1 }), outbound: whole(8), max: whole(125), reconcile: whole(0) };
    const { n, outbound, max, reconcile } = readSettings(name, settings, declared);
    return { kind: 'generated', outbound, generate: (uniform) => bitcoinGraph(n, uniform, outbound, max, reconcile) };
  }
  if (name === 'line') {
    const { n } = readSettings(name, settings, { n: whole(9, { min: 1 }) });
    return { kind: 'generated', generate: (uniform) => lineGraph(n, uniform) };
  }
  if (name === 'tree') {
    const { d, depth } = readSettings(name, settings, { d: whole(4), depth: optional(whole(0)) });
    if (depth !== undefined) return { kind: 'generated', generate: (uniform) => treeGraph(d, depth, uniform) };
    if (d >= 2 && d <= MAX_INFINITE_DEGREE) return { kind: 'infinite', degree: d };
    throw new InputError(`An infinite tree needs d from 2 to ${MAX_INFINITE_DEGREE}. Change d, or add a depth.`);
  }
  readSettings(name, settings, {});
  return { kind: 'snapshot' };
}

interface Choice {
  topology: string;
  seed: number;
  orient?: 'given' | 'balanced';
  reconcileLinks?: number;
}

/** The graph that a run uses: that of a spec or a path, less the links that carry no transactions. */
export async function loadTopology(choice: Choice, reporter: Reporter, files = new FileCache()): Promise<Topology> {
  const { topology } = await loadAsGiven(choice, reporter, files);
  const relaying = topology.withoutBlockRelayLinks();
  const idle = topology.links - relaying.links;
  if (idle > 0)
    reporter.notice(`The run leaves out ${counted(idle, 'block-relay-only link')}, where no transaction goes.`);
  return withReconcileLinks(oriented(relaying, choice), choice.reconcileLinks);
}

/** Marks links at even gaps through the graph's list. Those that it marks already stay so. */
function withReconcileLinks(topology: Topology, share: number | undefined): Topology {
  if (!share) return topology;
  const isDue = (link: number): boolean => Math.floor((link + 1) * share) > Math.floor(link * share);
  const kinds = Uint8Array.from(topology.dialers, (_, link) =>
    isDue(link) ? RECONCILE : (topology.kinds?.[link] ?? ORDINARY),
  );
  return new Topology({ ...topology, kinds });
}

/** The finite graph that a spec or a path names, with links of every kind. */
export async function loadWholeTopology(choice: Choice, reporter: Reporter): Promise<Omit<LoadedTopology, 'notices'>> {
  const { topology, reading } = await loadAsGiven(choice, reporter, new FileCache());
  return { topology: oriented(topology, choice), reading };
}

function oriented(topology: Topology, { seed, orient }: Choice): Topology {
  return orient === 'balanced' ? orientBalanced(topology, randomStream(seed, 'orient').uniform) : topology;
}

async function loadAsGiven(
  { topology: spec, seed }: Choice,
  reporter: Reporter,
  files: FileCache,
): Promise<LoadedTopology> {
  const { uniform } = randomStream(seed, 'topology');
  const read = readTopologySpec(spec);
  if (read.kind === 'generated') return { topology: read.generate(uniform), notices: [] };
  if (read.kind === 'infinite') {
    throw new InputError(`${quoted(spec)} is an infinite tree. Give it a depth, as in tree:d=${read.degree},depth=5.`);
  }
  const loaded = await (read.kind === 'file' ? fromFile(spec, uniform, files) : snapshot(uniform, reporter, files));
  for (const notice of loaded.notices) reporter.notice(notice);
  return loaded;
}

/** Whether text that names no file was more likely meant as a spec. */
export function looksLikeName(spec: string): boolean {
  return /^[\w\s,=-]{2,}(:|$)/.test(spec) && !/:(format|source|target|node|header|delimiter)=/i.test(spec);
}

async function fromFile(spec: string, uniform: Uniform, files: FileCache): Promise<LoadedTopology> {
  // Who dials may be drawn from the seed, so it is the text that is kept, and not the graph.
  return (await files.once('graph', spec, () => openFile(spec)))(uniform);
}

async function openFile(spec: string): Promise<(uniform: Uniform) => LoadedTopology> {
  const exists = existsSync(spec);
  // A file whose own name looks like a path with settings wins.
  const [, path = spec, settings = ''] = (!exists && FILE_SETTINGS.exec(spec)) || [];
  if (looksLikeName(spec) && !existsSync(path)) throw unknownName('topology or file', splitSpec(spec).name, NAMES);
  const { openTopology } = await import('../../topologies/formats/read.js');
  return openTopology(path, readFileSettings(path, settings));
}

function readFileSettings(path: string, settings: string): ReadOptions {
  const name = optional({
    default: '',
    parse(text: string): string {
      if (/^0*$/.test(text)) throw new Error('expected a name, or the number of a column from 1');
      return text;
    },
  });
  return readSettings(path, settings, {
    format: optional(param.choice(...(Object.keys(FORMAT_NAMES) as [Format]))),
    source: name,
    target: name,
    node: name,
    header: optional(param.boolean(false)),
    delimiter: optional(param.choice(...(Object.keys(DELIMITERS) as [Delimiter]))),
  });
}

async function snapshot(uniform: Uniform, reporter: Reporter, files: FileCache) {
  if (!process.env.EARSHOT_SNAPSHOT && !existsSync(join(cacheDirectory(), 'bitcoin-2015.gexf'))) {
    reporter.notice('Downloading bitcoin-2015 (2.3 MB) from GitHub. Later runs use the cached copy.');
  }
  const { openTopology } = await import('../../topologies/formats/read.js');
  const { loadSnapshot } = await import('../../topologies/formats/snapshot.js');
  return loadSnapshot(uniform, { open: (path) => files.once('snapshot', path, () => openTopology(path)) });
}

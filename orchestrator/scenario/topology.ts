import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { param } from '../../node/core/params.js';
import { randomStream } from '../../node/random/random.js';
import { cacheDirectory } from '../../topologies/cache.js';
import type { Uniform } from '../../topologies/draws.js';
import { bitcoinGraph, lineGraph, regularGraph, treeGraph } from '../../topologies/generators.js';
import type { Topology } from '../../topologies/graph.js';
import { orientBalanced } from '../../topologies/orient.js';
import { quoted } from '../../topologies/wording.js';
import { InputError } from '../support/errors.js';
import type { Reporter } from '../support/reporter.js';
import { optional, readSettings, splitSpec, unknownName } from './spec.js';

const NAMES = ['regular', 'bitcoin', 'tree', 'line', 'bitcoin-2015'];
const MAX_INFINITE_DEGREE = 1000;

type TopologySpec =
  | { readonly kind: 'generated'; generate(uniform: Uniform): Topology }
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
    return { kind: 'generated', generate: (uniform) => bitcoinGraph(n, uniform, outbound, max, reconcile) };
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

/** The finite graph that a spec or a path names. */
export async function loadTopology(
  { topology: spec, seed, orient }: { topology: string; seed: number; orient?: 'given' | 'balanced' },
  reporter: Reporter,
): Promise<Topology> {
  const topology = await loadAsGiven(spec, randomStream(seed, 'topology').uniform, reporter);
  return orient === 'balanced' ? orientBalanced(topology, randomStream(seed, 'orient').uniform) : topology;
}

async function loadAsGiven(spec: string, uniform: Uniform, reporter: Reporter): Promise<Topology> {
  const read = readTopologySpec(spec);
  if (read.kind === 'generated') return read.generate(uniform);
  if (read.kind === 'infinite') {
    throw new InputError(`${quoted(spec)} is an infinite tree. Give it a depth, as in tree:d=${read.degree},depth=5.`);
  }
  const { topology, notices } = await (read.kind === 'file' ? fromFile(spec, uniform) : snapshot(uniform, reporter));
  for (const notice of notices) reporter.notice(notice);
  return topology;
}

/** Whether text that names no file was more likely meant as a spec. */
export function looksLikeName(spec: string): boolean {
  return /^[\w\s,=-]{2,}(:|$)/.test(spec);
}

async function fromFile(path: string, uniform: Uniform) {
  if (looksLikeName(path) && !existsSync(path)) throw unknownName('topology or file', splitSpec(path).name, NAMES);
  const { readTopology } = await import('../../topologies/formats/read.js');
  return readTopology(path, uniform);
}

async function snapshot(uniform: Uniform, reporter: Reporter) {
  if (!process.env.EARSHOT_SNAPSHOT && !existsSync(join(cacheDirectory(), 'bitcoin-2015.gexf'))) {
    reporter.notice('Downloading bitcoin-2015 (2.3 MB) from GitHub. Later runs use the cached copy.');
  }
  const { loadSnapshot } = await import('../../topologies/formats/snapshot.js');
  return loadSnapshot(uniform);
}

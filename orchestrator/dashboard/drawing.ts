import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { Worker } from 'node:worker_threads';
import * as z from 'zod';
import { cacheDirectory } from '../../topologies/cache.js';
import { Topology, type TopologyData } from '../../topologies/graph.js';
import { CLIENT, type Experiment, type Population, UNREACHABLE } from '../experiment/experiment.js';
import { builtFile } from '../support/files.js';
import type { Drawing, Layout, Positions } from './protocol.js';
import { treeLayout } from './tree-layout.js';

/** Raise it whenever the layouts change. */
const LAYOUT_VERSION = 1;
/** A smaller graph is laid out in a moment. */
const CACHE_FROM_NODES = 500;

/** Lays the graph out in a thread of its own, or finds the layout in the cache. */
export async function layoutOf({ labels, dialers, listeners }: TopologyData, signal: AbortSignal): Promise<Layout> {
  const graph = { labels, dialers, listeners };
  if (labels.length < CACHE_FROM_NODES) return placed(graph, await layOut(graph, signal));
  const hash = createHash('sha256').update(`${LAYOUT_VERSION}/${labels.length}`).update(dialers).update(listeners);
  const path = join(cacheDirectory(), 'layouts', `${hash.digest('hex')}.json`);
  const coordinates = z.array(z.number()).length(labels.length);
  try {
    return placed(graph, z.object({ x: coordinates, y: coordinates }).parse(JSON.parse(await readFile(path, 'utf8'))));
  } catch {
    const positions = await layOut(graph, signal);
    // Without a cache the layout is only made again next time.
    await mkdir(dirname(path), { recursive: true })
      .then(() => writeFile(path, JSON.stringify(positions)))
      .catch(() => {});
    return placed(graph, positions);
  }
}

/** `layout` is that of the experiment's graph. */
export function drawingOf(layout: Layout, { setup, population }: Experiment): Drawing {
  const { roles, policies, supernodeLinks, fixedSpies } = population as Population;
  const nodes = [...roles.keys()];
  return {
    ...layout,
    unreachable: nodes.filter((node) => roles[node] === CLIENT || roles[node] === UNREACHABLE),
    daemons: nodes.filter((node) => setup.policies[policies[node]].daemon),
    spies: nodes.filter((node) => fixedSpies?.[node]),
    supernodeLinks: [...supernodeLinks],
  };
}

/** The part of an infinite tree that a sighting lists. */
export function partOfTree(parents: Int32Array): Topology {
  const dialers = Int32Array.from(parents.keys()).filter((node) => parents[node] >= 0);
  return new Topology({ labels: [...parents.keys()].map(String), dialers, listeners: dialers.map((n) => parents[n]) });
}

export function drawingOfTree(tree: Topology, theta: number): Drawing {
  const supernodeLinks = tree.labels.map(() => theta);
  return { ...placed(tree, treeLayout(tree)), unreachable: [], daemons: [], spies: [], supernodeLinks };
}

async function layOut(workerData: TopologyData, signal: AbortSignal): Promise<Positions> {
  const worker = new Worker(builtFile('layout-worker.js'), { workerData });
  try {
    return (await once(worker, 'message', { signal }))[0];
  } finally {
    await worker.terminate();
  }
}

function placed({ labels, dialers, listeners }: TopologyData, { x, y }: Positions): Layout {
  const rounded = (value: number): number => Math.round(1000 * value) / 1000;
  return { labels, dialers: [...dialers], listeners: [...listeners], x: x.map(rounded), y: y.map(rounded) };
}

import { adversaryOf } from '../../supernode/profile.js';
import { Topology } from '../../topologies/graph.js';
import { components } from '../../topologies/measures.js';
import type { Broadcast } from './draws.js';
import { countsTowardDelivery, type Experiment, relays } from './experiment.js';

/** `entrances` are the nodes that got it by another way than an honest link of the graph, such as a private one. */
export type ReachableCounter = (broadcast: Pick<Broadcast, 'source' | 'spies'>, entrances: readonly number[]) => number;

/**
 * Counts the honest nodes, other than the source, that a perfect relay would reach: `NaN` on an infinite tree.
 * Swallowers and spies that drop do not count, and neither do the nodes that they cut off.
 */
export function reachableCounter({ setup, population }: Experiment): ReachableCounter {
  if (!population) return () => Number.NaN;
  const topology = new Topology(population);
  const { offsets, targets } = topology;
  const { roles } = population;
  const seen = new Uint8Array(topology.size);
  const queue = new Int32Array(topology.size);
  const search = (source: number, entrances: readonly number[], dropping: Iterable<number> = []): number => {
    seen.fill(0);
    for (const spy of dropping) seen[spy] = 1;
    seen[source] = 1;
    queue[0] = source;
    let count = 0;
    let tail = 1;
    const reach = (node: number): void => {
      seen[node] = 1;
      if (countsTowardDelivery(population, node)) count++;
      if (relays(roles[node])) queue[tail++] = node;
    };
    for (const node of entrances) if (!seen[node]) reach(node);
    for (let head = 0; head < tail; head++) {
      for (let arc = offsets[queue[head]], end = offsets[queue[head] + 1]; arc < end; arc++) {
        if (!seen[targets[arc]]) reach(targets[arc]);
      }
    }
    return count;
  };
  if (adversaryOf(setup).spies?.drop) return ({ source, spies }, entrances) => search(source, entrances, spies);

  // The count is the same for all sources that touch the same components of relaying nodes.
  const component = components(topology, (node) => relays(roles[node]));
  const known = new Map<string, number>();
  return ({ source }, entrances) => {
    const touched = component[source] >= 0 ? [source] : topology.neighbours(source);
    const ids = new Set(Array.from(touched, (node) => component[node]).filter((id) => id >= 0));
    if (entrances.some((node) => !ids.has(component[node]))) return search(source, entrances);
    const key = [...ids].sort().join();
    if (!known.has(key)) known.set(key, search(source, []));
    return known.get(key) as number;
  };
}

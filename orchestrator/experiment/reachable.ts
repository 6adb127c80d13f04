import { adversaryOf } from '../../supernode/adversaries/index.js';
import { Topology } from '../../topologies/graph.js';
import { components } from '../../topologies/measures.js';
import type { Broadcast } from './draws.js';
import { type Experiment, relays, SWALLOWER } from './experiment.js';

export type ReachableCounter = (broadcast: Pick<Broadcast, 'source' | 'spies'>) => number;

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
  const search = (source: number, dropping: Iterable<number> = []): number => {
    seen.fill(0);
    for (const spy of dropping) seen[spy] = 1;
    seen[source] = 1;
    queue[0] = source;
    let count = 0;
    for (let head = 0, tail = 1; head < tail; head++) {
      for (let arc = offsets[queue[head]], end = offsets[queue[head] + 1]; arc < end; arc++) {
        const peer = targets[arc];
        if (seen[peer]) continue;
        seen[peer] = 1;
        if (roles[peer] !== SWALLOWER) count++;
        if (relays(roles[peer])) queue[tail++] = peer;
      }
    }
    return count;
  };
  if (adversaryOf(setup).spies?.drop) return ({ source, spies }) => search(source, spies);

  // The count is the same for all sources that touch the same components of relaying nodes.
  const component = components(topology, (node) => relays(roles[node]));
  const known = new Map<string, number>();
  return ({ source }) => {
    const touched = component[source] >= 0 ? [source] : topology.neighbours(source);
    const key = [...new Set(Array.from(touched, (node) => component[node]).filter((id) => id >= 0))].sort().join();
    if (!known.has(key)) known.set(key, search(source));
    return known.get(key) as number;
  };
}

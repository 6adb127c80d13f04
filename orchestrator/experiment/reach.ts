import { Topology } from '../../topologies/graph.js';
import { components } from '../../topologies/measures.js';
import { CLIENT, type Population, SERVER } from './experiment.js';

/**
 * Returns a function that counts the honest nodes, other than the source, that a perfect relay would reach.
 * Only servers pass a transaction on.
 */
export function reachableCounter(population: Population): (source: number) => number {
  const topology = new Topology(population);
  const { roles } = population;
  const component = components(topology, (node) => roles[node] === SERVER);
  const touchedBy = (node: number): Set<number> =>
    new Set(
      [node, ...(roles[node] === CLIENT ? topology.neighbours(node) : [])]
        .map((member) => component[member])
        .filter((id) => id >= 0),
    );
  const parts = [...roles.keys()].map(touchedBy);
  const known = new Map<string, number>();
  const sizes = new Map<number, number>();
  for (const ids of parts) for (const id of ids) sizes.set(id, (sizes.get(id) ?? 0) + 1);
  return (source) => {
    const ids = [...parts[source]].sort();
    if (ids.length <= 1) return (sizes.get(ids[0]) ?? 1) - 1;
    // A client with servers in several components. Another such client must not count twice.
    const key = ids.join();
    if (!known.has(key)) known.set(key, parts.filter((part) => ids.some((id) => part.has(id))).length - 1);
    return known.get(key) as number;
  };
}

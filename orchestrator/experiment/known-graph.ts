import { randomStream } from '../../node/random/random.js';
import { Topology, type TopologyData } from '../../topologies/graph.js';

/** The graph with the share of its links that the adversary knows. */
export function knownGraph(graph: TopologyData, share: number, seed: number): Topology {
  if (share >= 1) return new Topology(graph);
  const random = randomStream(seed, 'known links');
  const known = Array.from(graph.dialers, () => random.chance(share));
  const isKnown = (_: number, link: number): boolean => known[link];
  const { labels, dialers, listeners, kinds } = graph;
  return new Topology({
    labels,
    dialers: dialers.filter(isKnown),
    listeners: listeners.filter(isKnown),
    kinds: kinds?.filter(isKnown),
  });
}

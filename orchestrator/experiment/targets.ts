import { adversaryOf } from '../../supernode/profile.js';
import type { Target } from '../../supernode/running.js';
import { Topology } from '../../topologies/graph.js';
import { type Experiment, listens, SYBIL } from './experiment.js';
import { reconcilingPeers, sketchedServers } from './reconciling.js';

/** The servers that the supernode can reach. Empty unless it does more than listen. */
export function targetsOf(experiment: Experiment): Target[] {
  const { setup, population } = experiment;
  const { acts, shortLinks, supernode } = adversaryOf(setup);
  if (!population || !acts) return [];
  const { roles, supernodeLinks } = population;
  const { maxConnections = Number.POSITIVE_INFINITY } = setup;
  const graph = new Topology(population);
  const sketched = new Set(sketchedServers(reconcilingPeers(experiment)));
  // One that watches only a share of the servers leaves the rest alone.
  const isWatched = (node: number): boolean => supernode?.servers === 1 || supernodeLinks[node] > 0;
  const servers = [...roles.keys()].filter((node) => listens(roles[node]) && roles[node] !== SYBIL && isWatched(node));
  return servers.map((server) => ({
    server,
    lasting: supernodeLinks[server],
    room: Math.min(shortLinks, maxConnections - graph.degree(server) - supernodeLinks[server]),
    reconciles: sketched.has(server),
  }));
}

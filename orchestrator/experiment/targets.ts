import { adversaryOf, type Profile, termsOf } from '../../supernode/profile.js';
import type { Allowance, Target } from '../../supernode/running.js';
import { Topology } from '../../topologies/graph.js';
import { type Experiment, listens, type Population, SYBIL } from './experiment.js';
import { reconcilingPeers, sketchedServers } from './reconciling.js';

export function allowanceOf({ adversary }: Experiment['setup']): Allowance {
  return {
    shortLinks: adversaryOf({ adversary }).shortLinks,
    furtherLinks: termsOf(adversary).map((term) => adversaryOf({ adversary: term }).furtherLinks.length),
  };
}

/** One that watches only a share of the servers leaves the rest alone. */
function isReached({ roles, supernodeLinks }: Population, { supernode }: Profile, node: number): boolean {
  return listens(roles[node]) && roles[node] !== SYBIL && (supernode?.servers === 1 || supernodeLinks[node] > 0);
}

/** Whether the supernode has any link to this node, or opens some. */
export function isWatched(population: Population, adversary: Profile, node: number): boolean {
  return population.supernodeLinks[node] > 0 || (adversary.shortLinks > 0 && isReached(population, adversary, node));
}

/** The servers that the supernode can reach. Empty unless it does more than listen. */
export function targetsOf(experiment: Experiment): Target[] {
  const { setup, population } = experiment;
  const adversary = adversaryOf(setup);
  const { acts, shortLinks } = adversary;
  if (!population || !acts) return [];
  const { roles, supernodeLinks } = population;
  const { maxConnections = Number.POSITIVE_INFINITY } = setup;
  const graph = new Topology(population);
  const sketched = new Set(sketchedServers(reconcilingPeers(experiment)));
  const servers = [...roles.keys()].filter((node) => isReached(population, adversary, node));
  return servers.map((server) => ({
    server,
    lasting: supernodeLinks[server],
    room: Math.min(shortLinks, maxConnections - graph.degree(server) - supernodeLinks[server]),
    reconciles: sketched.has(server),
  }));
}

import type { Network } from './api.js';

/** This share of the servers, with the most links that the adversary knows of. Chance settles ties. */
export function hubsOf({ graph, servers, random }: Network, share: number): number[] {
  const byDegree = random.shuffled(servers).sort((a, b) => graph.degree(b) - graph.degree(a));
  return byDegree.slice(0, Math.round(share * servers.length));
}

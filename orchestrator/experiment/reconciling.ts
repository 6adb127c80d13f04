import { SUPERNODE } from '../../supernode/observation.js';
import { adversaryOf } from '../../supernode/profile.js';
import { RECONCILE } from '../../topologies/graph.js';
import type { Experiment } from './experiment.js';

// Links are made before any policy starts, and outlast it. So the run settles here what `sendtxrcncl` would.

/**
 * Per node that reconciles at all, with whom. Both ends must be willing, and the dialler's policy picks the links.
 * The supernode's first link to a willing server is one of them, if the adversary reconciles.
 */
export function reconcilingPeers({ setup, population }: Experiment): Map<number, number[]> {
  const peers = new Map<number, number[]>();
  if (!population || !setup.policies.some(({ reconciles }) => reconciles)) return peers;
  const { dialers, listeners, kinds, policies, supernodeLinks } = population;
  const linksOf = (node: number) => setup.policies[policies[node]].reconciles;
  const add = (node: number, far: number): void => void (peers.get(node)?.push(far) ?? peers.set(node, [far]));
  for (const [link, dialler] of dialers.entries()) {
    const picked = linksOf(dialler) === 'all-links' || (linksOf(dialler) && kinds?.[link] === RECONCILE);
    if (!picked || !linksOf(listeners[link])) continue;
    add(dialler, listeners[link]);
    add(listeners[link], dialler);
  }
  if (adversaryOf(setup).reconciles) {
    for (const [node, links] of supernodeLinks.entries()) if (links > 0 && linksOf(node)) add(node, SUPERNODE);
  }
  return peers;
}

/** The servers that the supernode can ask for sketches. */
export function sketchedServers(peers: ReadonlyMap<number, readonly number[]>): number[] {
  return [...peers].flatMap(([node, fars]) => (fars.includes(SUPERNODE) ? node : []));
}

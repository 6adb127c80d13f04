import type { Peer, PolicyNode, Relay, Tx } from './api.js';
import { byPriority, type FlushSettings, REQUEST_TIMEOUT_MS } from './flushes.js';

/**
 * Core 0.13's relay: an exponential timer per peer flushes its queue. Core's timers always run. These start when
 * something is queued, which comes to the same, since an exponential wait has no memory.
 */
export function perPeerFlushes(
  node: PolicyNode,
  { inbound, outbound, batch }: FlushSettings,
  requestTimeoutMs = REQUEST_TIMEOUT_MS,
): Relay {
  const announced = new WeakSet<Tx>();
  const queue = (tx: Tx, peer: Peer): void => {
    if (node.queue(tx, peer)) node.flushAfter(node.random.exponential(peer.inbound ? inbound : outbound), peer, flush);
  };
  const flush = (peer: Peer): void => {
    const best = node.takeQueue(peer).sort(byPriority);
    for (const tx of best.splice(batch)) queue(tx, peer);
    for (const tx of best) announced.add(tx);
    node.announceBatch(best, peer);
  };
  return {
    onTransaction(tx) {
      for (const peer of node.peers) queue(tx, peer);
    },
    requestTimeoutMs,
    serves: (tx) => announced.has(tx),
  };
}

import { definePolicy, type Peer, param, type Tx } from './api.js';
import { byPriority, flushParams, flushTiming } from './flushes.js';
import { coreRelay, invTimers, timerParams } from './shared-timers.js';

const INVENTORY_BROADCAST_MAX = 1000;

/** Bitcoin Core 31: each peer has a queue of announcements, which a timer flushes. Inbound peers share their timer. */
export default definePolicy({
  name: 'core-31',
  params: { ...flushParams, batch: param.integer(70, { min: 1, max: INVENTORY_BROADCAST_MAX }), ...timerParams },
  needsOutbound: true,
  timing: (params) => flushTiming(params, params.requestDelay),
  start(node, params) {
    const flushLater = invTimers(node, params, flush);

    /** The queue is m_tx_inventory_to_send. */
    function queue(tx: Tx, peer: Peer): void {
      if (node.queue(tx, peer)) flushLater(peer);
    }

    /** SendMessages, once the peer's time has come: the best are announced, and the rest wait for the next time. */
    function flush(peer: Peer): void {
      const txs = node.takeQueue(peer);
      if (txs.length > 1) txs.sort(byPriority);
      const limit = Math.min(INVENTORY_BROADCAST_MAX, params.batch + 5 * Math.floor(txs.length / 1000));
      if (txs.length > limit) for (const tx of txs.splice(limit)) queue(tx, peer);
      node.announceBatch(txs, peer);
    }

    return {
      // A new peer's time has come at once. Its flush is empty, and still lets it fetch all that the mempool holds.
      onConnect: flush,
      // RelayTransaction
      ...coreRelay(node, params, (tx) => {
        for (const peer of node.peers) queue(tx, peer);
      }),
    };
  },
});

import { definePolicy, param } from './api.js';
import { flushParams, flushTiming, InvQueues } from './inv-queues.js';
import { FlushTimers, MempoolSequence, relayPreferringOutbound, timerParams } from './shared-timers.js';

const MAX_BATCH = 1000;

/** Bitcoin Core 31: the inbound peers of a network share one timer, and an inbound announcer is asked late and last. */
export default definePolicy({
  name: 'core-31',
  params: { ...flushParams, batch: param.integer(70, { min: 1, max: MAX_BATCH }), ...timerParams },
  needsOutbound: true,
  timing: (params) => flushTiming(params, params.requestDelay),
  start(node, params) {
    const queues = new InvQueues(node);
    const sequence = new MempoolSequence();
    const timers = new FlushTimers(node, params, (peer) => {
      sequence.flushed(peer);
      queues.flush(peer, Math.min(MAX_BATCH, params.batch + 5 * Math.floor(queues.lengthOf(peer) / 1000)));
      if (queues.lengthOf(peer) > 0) timers.arm(peer);
    });
    return relayPreferringOutbound(node, params, sequence, (tx) => {
      for (const peer of node.peers) if (queues.add(tx, peer)) timers.arm(peer);
    });
  },
});

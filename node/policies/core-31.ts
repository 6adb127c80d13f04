import { definePolicy, param, type Tx } from './api.js';
import { flushParams, flushTiming } from './inv-queues.js';
import { SharedTimerRelay, type TimerSettings, timerParams } from './shared-timers.js';

const MAX_BATCH = 1000;

class BatchedRelay extends SharedTimerRelay<TimerSettings & { readonly batch: number }> {
  protected distribute(tx: Tx): void {
    for (const peer of this.node.peers) this.queue(tx, peer);
  }

  protected limit(queued: number): number {
    return Math.min(MAX_BATCH, this.settings.batch + 5 * Math.floor(queued / 1000));
  }
}

/** Bitcoin Core 31: the inbound peers of a network share one timer, and an inbound announcer is asked late and last. */
export default definePolicy({
  name: 'core-31',
  params: { ...flushParams, batch: param.integer(70, { min: 1, max: MAX_BATCH }), ...timerParams },
  needsOutbound: true,
  timing: (params) => flushTiming(params, params.requestDelay),
  start: (node, params) => new BatchedRelay(node, params),
});

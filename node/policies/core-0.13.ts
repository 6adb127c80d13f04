import { definePolicy } from './api.js';
import { flushParams, flushTiming } from './flushes.js';
import { perPeerFlushes } from './per-peer-timers.js';

/** Bitcoin Core 0.13 to 0.16: each peer has its own exponential timer, which flushes a batch. */
export default definePolicy({
  name: 'core-0.13',
  params: flushParams,
  needsOutbound: true,
  // Core asks the next announcer after 2 minutes.
  timing: (params) => flushTiming(params, 120_000),
  start: (node, params) => perPeerFlushes(node, params, 120_000),
});

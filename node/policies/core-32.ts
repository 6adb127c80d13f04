import { definePolicy } from './api.js';
import { flushTiming } from './flushes.js';
import { bucketedRelay, bucketParams } from './token-buckets.js';

/** Bitcoin Core 32: Core 31's timers, with two token buckets for the whole node in place of a limit on each flush. */
export default definePolicy({
  name: 'core-32',
  params: bucketParams,
  needsOutbound: true,
  timing: (params) => flushTiming(params, params.requestDelay),
  start: (node, params) => bucketedRelay(node, params),
});

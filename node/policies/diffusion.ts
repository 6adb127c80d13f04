import { definePolicy, param } from './api.js';

/** Per transaction and link, an independent exponential delay from receipt. */
export default definePolicy({
  name: 'diffusion',
  params: { mean: param.duration('1s', { positive: true }) },
  timing: ({ mean }) => ({ scaleMs: mean, longestWaitMs: 100 * mean, independent: true }),
  start: (node, { mean }) => ({
    onTransaction(tx) {
      for (const peer of node.peers) node.announce(tx, peer, node.random.exponential(mean));
    },
  }),
});

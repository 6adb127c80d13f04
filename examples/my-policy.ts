import { definePolicy, param } from 'earshot';

// Under diffusion every link has its own delay, so each link that an eavesdropper opens is one more chance to hear
// early. Here all inbound peers share one delay, and sixteen links hear no sooner than one.
export default definePolicy({
  name: 'my-policy',
  params: { mean: param.duration('1s', { positive: true }) },
  needsOutbound: true,
  timing: ({ mean }) => ({ scaleMs: mean, longestWaitMs: 100 * mean, independent: true }),
  start: (node, { mean }) => ({
    onTransaction(tx) {
      const inboundDelay = node.random.exponential(mean);
      for (const peer of node.peers) {
        node.announce(tx, peer, peer.inbound ? inboundDelay : node.random.exponential(mean));
      }
    },
  }),
});

import { definePolicy, param } from 'earshot';

// A patch that only looks private. An eavesdropper's links are all inbound, so a node that holds its own transaction
// back from inbound peers is hardly ever heard first. But the peers that it dialled are, and it is itself heard last.
//
//   earshot compare --policy examples/delay-own.ts
export default definePolicy({
  name: 'delay-own',
  params: {
    mean: param.duration('1s', { positive: true }),
    hold: param.duration('5s'),
  },
  needsOutbound: true,
  timing: ({ mean, hold }) => ({ scaleMs: mean, longestWaitMs: hold + 100 * mean, independent: true }),
  start: (node, { mean, hold }) => ({
    onTransaction(tx, from) {
      for (const peer of node.peers) {
        const heldMs = from === undefined && peer.inbound ? hold : 0;
        node.announce(tx, peer, heldMs + node.random.exponential(mean));
      }
    },
  }),
});

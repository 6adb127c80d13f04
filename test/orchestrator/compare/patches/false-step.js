// Plain diffusion, which claims so long a step that rounding would make every report a tie.
export default {
  name: 'false-step',
  timing: () => ({ stepMs: 3_600_000, scaleMs: 1000, independent: true }),
  start: (node) => ({
    onTransaction(tx) {
      for (const peer of node.peers) node.announce(tx, peer, node.random.exponential(1000));
    },
  }),
};

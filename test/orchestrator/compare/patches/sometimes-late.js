// It holds its own transaction back from inbound peers, but not always, so first timestamp stays above a blind guess.
export default {
  name: 'sometimes-late',
  start: (node) => ({
    onTransaction(tx, from) {
      const heldMs = !from && node.random.chance(0.6) ? 20_000 : 0;
      for (const peer of node.peers)
        node.announce(tx, peer, (peer.inbound ? heldMs : 0) + node.random.exponential(1000));
    },
  }),
};

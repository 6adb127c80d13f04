// A stem with no embargo. It hides the sender until a spy swallows it.
export default {
  name: 'no-embargo',
  start(node) {
    const forward = (tx) => node.pushStem(tx, node.random.pick(node.peers.filter((peer) => !peer.inbound)));
    return {
      onOwn: forward,
      onStem: (tx) => (node.random.chance(0.3) ? node.fluff(tx) : forward(tx)),
      onTransaction(tx) {
        for (const peer of node.peers) node.announce(tx, peer, node.random.exponential(1000));
      },
    };
  },
};

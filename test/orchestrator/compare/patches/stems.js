/** A sound stem under an embargo, for those of a node's own transactions that `hides`. The rest go to all at once. */
export function stemsIf(node, hides) {
  const forward = (tx) => {
    node.pushStem(tx, node.random.pick(node.peers.filter((peer) => !peer.inbound)));
    node.after(5000 + node.random.exponential(20_000), () => node.fluff(tx));
  };
  const blurted = new WeakSet();
  return {
    onOwn(tx) {
      if (hides()) return forward(tx);
      blurted.add(tx);
      node.fluff(tx);
    },
    onStem: (tx) => (node.random.chance(0.2) ? node.fluff(tx) : forward(tx)),
    onTransaction(tx) {
      for (const peer of node.peers) node.announce(tx, peer, blurted.has(tx) ? 0 : node.random.exponential(1000));
    },
  };
}

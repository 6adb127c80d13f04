// Inbound peers are told late, but whoever asks is served at once.
export default {
  name: 'serves-early',
  start: (node) => ({
    onTransaction(tx) {
      const tell = (peer) => node.announce(tx, peer, node.random.exponential(peer.inbound ? 6000 : 1000));
      node.peers.forEach(tell);
    },
    serves: () => true,
  }),
};

import { definePolicy, type Peer, param, type Timer, type Tx } from 'earshot';

// A stem that carries a hop counter, and that each node confirms with a message of the policy's own. A node whose next
// hop stays silent tries another, so a spy that drops stems delays a transaction by seconds and not by an embargo.
//
//   earshot run --policy examples/acknowledged-stem.ts --adversary spies:p=0.2,drop=true --trace
export default definePolicy({
  name: 'acknowledged-stem',
  params: {
    hops: param.integer(4, { min: 1, max: 255 }),
    patience: param.duration('2s', { positive: true }),
    mean: param.duration('1s', { positive: true }),
  },
  needsOutbound: true,
  timing: ({ mean, patience }) => ({ scaleMs: mean, longestWaitMs: patience + 100 * mean, independent: true }),
  start(node, { hops, patience, mean }) {
    const unconfirmed = new WeakMap<Tx, Timer>();
    const seen = new WeakSet<Tx>();

    const pass = (tx: Tx, hopsLeft: number, untried: Peer[]): void => {
      const next = untried.pop();
      if (hopsLeft === 0 || !next) {
        node.fluff(tx);
        return;
      }
      node.pushStem(tx, next, Uint8Array.of(hopsLeft - 1));
      unconfirmed.set(
        tx,
        node.after(patience, () => pass(tx, hopsLeft, untried)),
      );
    };
    const begin = (tx: Tx, hopsLeft: number): void => {
      // A stem that comes round again ends here.
      const outbound = seen.has(tx) ? [] : node.peers.filter((peer) => !peer.inbound);
      seen.add(tx);
      pass(tx, hopsLeft, node.random.shuffled(outbound));
    };

    return {
      onOwn: (tx) => begin(tx, 1 + node.random.integer(hops)),
      onStem(tx, from, data) {
        node.send(from, 'stemack', { tx });
        begin(tx, data?.[0] ?? 0);
      },
      onMessage(command, { tx }) {
        if (command === 'stemack' && tx) unconfirmed.get(tx)?.cancel();
      },
      onTransaction(tx) {
        unconfirmed.get(tx)?.cancel();
        for (const peer of node.peers) node.announce(tx, peer, node.random.exponential(mean));
      },
    };
  },
});

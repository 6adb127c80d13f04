import { definePolicy, type Peer, param, type Timer, type Tx } from 'earshot';
import { flushing, OUTBOUND_MS } from './sound.js';

const EPOCH_MS = 600_000;
const DIFFUSERS = 0.2;

// Dandelion++ over sound flushes, with the choices that Monero and Zcash have argued about. Its defaults are the twin.
export default definePolicy({
  name: 'stems',
  params: {
    /** In an epoch in which the node fluffs the stems of others, what it does with its own (Monero 8627). */
    own: param.choice('stem', 'fluff'),
    /** How the embargo is drawn: Monero took a Poisson count of seconds (9295), and ZIP 327 has a fixed time. */
    wait: param.choice('exponential', 'poisson', 'fixed'),
    embargo: param.duration('39s', { positive: true }),
    destinations: param.integer(2, { min: 1 }),
  },
  needsOutbound: true,
  timing: ({ embargo }) => ({ scaleMs: OUTBOUND_MS, longestWaitMs: 300_000 + 40 * embargo }),
  start(node, { own, wait, embargo, destinations }) {
    const { hooks } = flushing(node);
    const embargoes = new WeakMap<Tx, Timer>();
    const spentMs = node.random.uniform() * EPOCH_MS - node.now();
    let latest: { index: number; diffuser: boolean; peers: Peer[]; routes: Map<Peer | undefined, Peer | undefined> };

    function epoch() {
      const index = Math.floor((node.now() + spentMs) / EPOCH_MS);
      if (latest?.index === index) return latest;
      const peers = node.random.shuffled(node.peers.filter((peer) => !peer.inbound)).slice(0, destinations);
      latest = { index, diffuser: node.random.chance(DIFFUSERS), peers, routes: new Map() };
      return latest;
    }

    function drawEmbargoMs(): number {
      if (wait !== 'poisson') return wait === 'fixed' ? embargo : node.random.exponential(embargo);
      let seconds = 0;
      for (let sumMs = node.random.exponential(1000); sumMs < embargo; sumMs += node.random.exponential(1000))
        seconds++;
      return 1000 * seconds;
    }

    function forward(tx: Tx, from: Peer | undefined): void {
      const { peers, routes } = epoch();
      if (!routes.has(from)) routes.set(from, node.random.pick(peers));
      const next = routes.get(from);
      // A stem that has come round again ends here.
      if (!next || embargoes.has(tx)) node.fluff(tx);
      else {
        embargoes.set(
          tx,
          node.after(drawEmbargoMs(), () => node.fluff(tx)),
        );
        node.offerStem(tx, next);
      }
    }

    return {
      ...hooks,
      onTransaction(tx) {
        embargoes.get(tx)?.cancel();
        hooks.onTransaction(tx);
      },
      onOwn: (tx) => (own === 'fluff' && epoch().diffuser ? node.fluff(tx) : forward(tx, undefined)),
      onStem: (tx, from) => (epoch().diffuser ? node.fluff(tx) : forward(tx, from)),
    };
  },
});

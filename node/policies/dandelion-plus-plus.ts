import { definePolicy, type Peer, param, type Tx } from './api.js';
import { flushParams, flushTiming, LONGEST_IN_MEANS } from './flushes.js';
import { fluffing, StemRoutes } from './stem-phase.js';

interface Epoch {
  readonly index: number;
  readonly diffuser: boolean;
  readonly routes: StemRoutes;
}

/** Dandelion++: for a whole epoch, a node either fluffs every stem that it gets or passes every one on. */
export default definePolicy({
  name: 'dandelion++',
  params: {
    fluff: param.probability(0.2),
    destinations: param.integer(2, { min: 1 }),
    epoch: param.duration('10min', { positive: true }),
    embargo: param.duration('39s', { positive: true }),
    ...flushParams,
  },
  needsOutbound: true,
  timing: (params) => flushTiming(params, LONGEST_IN_MEANS * params.embargo),
  start(node, params) {
    const { onTransaction, serves, embargo, fluff } = fluffing(node, params, () =>
      node.random.exponential(params.embargo),
    );
    // The node did not start with the run, so its first epoch is partly spent.
    const spentMs = node.random.uniform() * params.epoch - node.now();
    let latest: Epoch | undefined;

    const epoch = (): Epoch => {
      const index = Math.floor((node.now() + spentMs) / params.epoch);
      if (latest?.index !== index) {
        latest = {
          index,
          diffuser: node.random.chance(params.fluff),
          routes: new StemRoutes(node, params.destinations),
        };
      }
      return latest;
    };
    const forward = (tx: Tx, from: Peer | undefined): void => {
      const next = epoch().routes.next(from);
      if (!next) fluff(tx, 'it has no outbound peer');
      else if (embargo(tx)) node.offerStem(tx, next);
      else fluff(tx, 'the stem looped');
    };

    return {
      onTransaction,
      serves,
      onOwn: (tx) => forward(tx, undefined),
      onStem(tx, from) {
        if (!from.inbound) fluff(tx, 'a stem from an outbound peer has no route');
        else if (epoch().diffuser) fluff(tx, 'it is a diffuser for this epoch');
        else forward(tx, from);
      },
      onConnect: (peer) => latest?.routes.connected(peer),
      onDisconnect: (peer) => latest?.routes.disconnected(peer),
    };
  },
});

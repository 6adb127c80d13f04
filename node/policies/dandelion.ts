import { definePolicy, type Peer, param, type Tx } from './api.js';
import { flushParams, flushTiming, LONGEST_IN_MEANS } from './flushes.js';
import { fluffing, StemRoutes } from './stem-phase.js';

/** BIP 156: a transaction follows a stem of fixed routes, and each hop flips a coin to fluff it. */
export default definePolicy({
  name: 'dandelion',
  params: {
    fluff: param.probability(0.1),
    destinations: param.integer(2, { min: 1 }),
    epoch: param.duration('10min', { positive: true }),
    embargoMin: param.duration('10s'),
    embargoExtra: param.duration('20s'),
    ...flushParams,
  },
  needsOutbound: true,
  timing: (params) => flushTiming(params, params.embargoMin + LONGEST_IN_MEANS * params.embargoExtra),
  start(node, params) {
    const drawEmbargoMs = (): number => params.embargoMin + node.random.exponential(params.embargoExtra);
    const { onTransaction, serves, embargo, fluff } = fluffing(node, params, drawEmbargoMs);
    let routes: StemRoutes | undefined;
    let epochEndMs = 0;

    const forward = (tx: Tx, from: Peer | undefined): void => {
      // An epoch's length is exponential, so what is left of it can be drawn when a stem first needs it.
      if (!routes || node.now() >= epochEndMs) {
        routes = new StemRoutes(node, params.destinations);
        epochEndMs = node.now() + node.random.exponential(params.epoch);
      }
      const next = routes.next(from);
      embargo(tx);
      if (!next) fluff(tx, 'it has no outbound peer');
      else if (!node.offerStem(tx, next)) node.log('the stem looped, and waits for an embargo to end');
    };

    return {
      onTransaction,
      serves,
      onOwn: (tx) => forward(tx, undefined),
      onStem(tx, from) {
        if (!from.inbound) fluff(tx, 'a stem from an outbound peer has no route');
        else if (node.random.chance(params.fluff)) fluff(tx, 'the coin said so');
        else forward(tx, from);
      },
      onConnect: (peer) => routes?.connected(peer),
      onDisconnect: (peer) => routes?.disconnected(peer),
    };
  },
});

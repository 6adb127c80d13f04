import { definePolicy, type Peer, param, type Tx } from './api.js';
import { flushParams, flushTiming } from './flushes.js';
import { fluffing } from './stem-phase.js';

/** Clover: a stem passes from outbound peer to outbound peer, or inbound to inbound. Only the latter flips a coin. */
export default definePolicy({
  name: 'clover',
  params: {
    // Not 0: on links without latency, a stem that never ends would all but stop the clock.
    fluff: param.number(0.5, { min: 0.01, max: 1 }),
    timeout: param.duration('60s', { positive: true }),
    ...flushParams,
  },
  needsOutbound: true,
  timing: (params) => flushTiming(params, params.timeout),
  start(node, params) {
    const { onTransaction, serves, embargo, fluff } = fluffing(node, params, () => params.timeout);

    const forward = (tx: Tx, from: Peer | undefined): void => {
      const inbound = from?.inbound ?? false;
      const others = node.peers.filter((peer) => peer.inbound === inbound && peer !== from);
      // The sender is avoided where possible.
      const next = node.random.pick(others) ?? from;
      embargo(tx);
      if (next) node.pushStem(tx, next);
      else fluff(tx, 'it has no outbound peer');
    };

    return {
      onTransaction,
      serves,
      onOwn: (tx) => forward(tx, undefined),
      onStem(tx, from) {
        if (from.inbound && node.random.chance(params.fluff)) fluff(tx, 'the coin said so');
        else forward(tx, from);
      },
    };
  },
});

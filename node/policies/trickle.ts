import { definePolicy, param } from './api.js';

/** Each step, one link drawn uniformly from those that were neither used nor heard from. */
export default definePolicy({
  name: 'trickle',
  params: { step: param.duration('200ms', { positive: true }) },
  timing: ({ step }) => ({ stepMs: step, longestWaitMs: 100 * step, independent: true }),
  start: (node, { step }) => ({
    onTransaction(tx) {
      const receivedMs = node.now();
      const untried = node.peers.slice();
      let steps = 1;
      const announceToOne = (): void => {
        while (untried.length > 0) {
          const drawn = node.random.integer(untried.length);
          const peer = untried[drawn];
          untried[drawn] = untried[untried.length - 1];
          untried.pop();
          // A link that was heard from costs no step.
          if (node.knows(peer, tx)) continue;
          node.announce(tx, peer);
          node.at(receivedMs + ++steps * step, announceToOne);
          return;
        }
      };
      node.at(receivedMs + step, announceToOne);
    },
  }),
});

import { definePolicy } from 'earshot';
import { flushing, like } from './sound.js';

// Only a sender's wallet announced a transaction again, so a new peer heard just those. Pull request 18038 eased it.
// The wallet waited for up to half an hour, which is shortened here to five seconds.
export default definePolicy({
  name: 'rebroadcast',
  ...like,
  start(node) {
    const { hooks, queue } = flushing(node);
    return {
      ...hooks,
      onTransaction(tx, from) {
        hooks.onTransaction(tx);
        if (from) return;
        node.after(5000, () => {
          if (node.has(tx)) for (const peer of node.peers) queue(tx, peer);
        });
      },
    };
  },
});

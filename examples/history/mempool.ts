import { definePolicy, type Tx } from 'earshot';
import { flushing, like } from './sound.js';

// Until pull requests 7840 and 8078, a node answered `mempool` at once, with all that it had.
export default definePolicy({
  name: 'mempool',
  ...like,
  start(node) {
    const { hooks } = flushing(node);
    let held: Tx[] = [];
    return {
      ...hooks,
      onTransaction(tx) {
        held.push(tx);
        hooks.onTransaction(tx);
      },
      onMessage(command, _message, from) {
        if (command !== 'mempool') return;
        held = held.filter((tx) => node.has(tx)).sort((a, b) => (a.txid < b.txid ? -1 : 1));
        node.announceBatch(held, from);
      },
    };
  },
});

import { definePolicy } from 'earshot';
import { flushing, like } from './sound.js';

// Until pull request 18861, a node served a transaction to every peer once it had told any.
export default definePolicy({
  name: 'told',
  ...like,
  start: (node) => ({
    ...flushing(node).hooks,
    serves: (tx) => node.peers.some((peer) => node.flushedSince(tx, peer)),
  }),
});

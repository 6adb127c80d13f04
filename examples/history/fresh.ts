import { definePolicy, type Peer } from 'earshot';
import { flushing, like } from './sound.js';

// Until pull request 19109, a peer that had had no announcement yet was served anything.
export default definePolicy({
  name: 'fresh',
  ...like,
  start(node) {
    const untold = new WeakSet<Peer>();
    const { hooks } = flushing(node, { onFlush: (peer) => untold.delete(peer) });
    return {
      ...hooks,
      onConnect: (peer) => void untold.add(peer),
      serves: (tx, peer) => untold.has(peer) || hooks.serves(tx, peer),
    };
  },
});

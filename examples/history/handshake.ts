import { definePolicy, type Tx } from 'earshot';
import { flushing, like } from './sound.js';

// From pull request 21160 until 26569, what arrived during a handshake was announced as soon as that ended.
// A policy meets a peer only after its handshake, so this one takes each to have lasted half a second.
export default definePolicy({
  name: 'handshake',
  ...like,
  start(node) {
    const { hooks } = flushing(node);
    let arrivals: { tx: Tx; atMs: number }[] = [];
    const recent = () => arrivals.filter(({ atMs }) => atMs > node.now() - 500);
    return {
      ...hooks,
      onTransaction(tx) {
        arrivals = [...recent(), { tx, atMs: node.now() }];
        hooks.onTransaction(tx);
      },
      onConnect: (peer) =>
        node.announceBatch(
          recent()
            .map(({ tx }) => tx)
            .filter((tx) => node.has(tx)),
          peer,
        ),
    };
  },
});

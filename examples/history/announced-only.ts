import { definePolicy } from 'earshot';
import { flushing, like } from './sound.js';

// A control. Before pull request 27675 a peer was served what it had been told of, and not all that its last flush
// could have held. No change in privacy was meant.
export default definePolicy({
  name: 'announced-only',
  ...like,
  start: (node) => ({ ...flushing(node).hooks, serves: undefined }),
});

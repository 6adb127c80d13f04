import { definePolicy } from 'earshot';
import { flushing, like } from './sound.js';

// Until pull requests 8080 and 8082, a node served a transaction that it had announced to nobody.
export default definePolicy({
  name: 'serve',
  ...like,
  start: (node) => ({ ...flushing(node).hooks, serves: () => true }),
});

import { definePolicy } from 'earshot';
import { flushing, like } from './sound.js';

// Until pull request 13298, each inbound link had a timer of its own, so more links heard sooner.
export default definePolicy({
  name: 'timers',
  ...like,
  start: (node) => flushing(node, { sharedTimer: false }).hooks,
});

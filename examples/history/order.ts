import { definePolicy } from 'earshot';
import { flushing, like } from './sound.js';

// Until pull request 7840, and again from 33629 until 34257, an inv listed transactions in order of arrival.
export default definePolicy({
  name: 'order',
  ...like,
  start: (node) => flushing(node, { sorted: false }).hooks,
});

// Only a node's first transaction is hidden, which is all that independent trials ever see.
import { stemsIf } from './stems.js';

export default {
  name: 'first-only',
  timing: () => ({ independent: true }),
  start(node) {
    let sent = 0;
    return stemsIf(node, () => sent++ === 0);
  },
};

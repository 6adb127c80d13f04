// A stem hides the sender from spies. But with one peer more than the graph's four, it tells them all at once.
import { stemsIf } from './stems.js';

export default { name: 'shy-of-crowds', start: (node) => stemsIf(node, () => node.peers.length <= 4) };

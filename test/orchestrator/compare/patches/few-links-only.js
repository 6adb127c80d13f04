// A node gives up hiding when it has many inbound peers, as servers do. The average over all senders still falls.
import { stemsIf } from './stems.js';

export default {
  name: 'few-links-only',
  start: (node) => stemsIf(node, () => node.peers.filter((peer) => peer.inbound).length < 17),
};

// Nodes that accept no connection get no stem.
import { stemsIf } from './stems.js';

export default { name: 'servers-only', start: (node) => stemsIf(node, () => node.peers.some((peer) => peer.inbound)) };

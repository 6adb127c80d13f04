// One process of the bare flood: three messages a hop on plain `ws`, with no protocol and no checks.
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import pLimit from 'p-limit';
import { WebSocket, WebSocketServer } from 'ws';

export type BareOrder =
  | { readonly kind: 'dial'; readonly ports: number[]; readonly links: [from: number, to: number][] }
  | { readonly kind: 'send'; readonly node: number; readonly tx: number }
  | { readonly kind: 'usage' };

interface BarePeer {
  readonly socket: WebSocket;
  readonly knows: Set<number>;
}

interface BareNode {
  readonly peers: BarePeer[];
  readonly has: Set<number>;
}

const [INV, GETDATA, TX] = [0, 1, 2];
const BYTES = [61, 61, 215];
const meanMs = Number(process.argv[2]);
const nodes = new Map<number, BareNode>();
let messages = 0;

function nodeOf(id: number): BareNode {
  if (!nodes.has(id)) nodes.set(id, { peers: [], has: new Set() });
  return nodes.get(id) as BareNode;
}

function send({ socket }: BarePeer, kind: number, tx: number): void {
  const payload = Buffer.allocUnsafe(BYTES[kind]);
  payload.writeUInt32LE(4 * tx + kind);
  socket.send(payload);
  messages++;
}

function flood({ peers }: BareNode, tx: number): void {
  for (const peer of peers) {
    if (peer.knows.has(tx)) continue;
    setTimeout(() => peer.knows.has(tx) || send(peer, INV, tx), -meanMs * Math.log(1 - Math.random()));
  }
}

function adopt(node: BareNode, socket: WebSocket): void {
  const peer = { socket, knows: new Set<number>() };
  node.peers.push(peer);
  socket.on('error', () => {});
  socket.on('message', (payload: Buffer) => {
    const word = payload.readUInt32LE();
    const [tx, kind] = [word >> 2, word & 3];
    if (kind === GETDATA) send(peer, TX, tx);
    else if (kind === TX) flood(node, tx);
    else {
      peer.knows.add(tx);
      if (!node.has.has(tx)) send(peer, GETDATA, tx);
      node.has.add(tx);
    }
  });
}

/** A link from node -1 is the listener's, which reads and never answers. */
async function dial(ports: readonly number[], [from, to]: readonly [number, number]): Promise<void> {
  const socket = new WebSocket(`ws://127.0.0.1:${ports[to % ports.length]}/${to}`, {
    perMessageDeflate: false,
    generateMask: (mask) => void mask.fill(0),
  });
  if (from >= 0) adopt(nodeOf(from), socket);
  else socket.on('error', () => {});
  await once(socket, 'open');
}

const server = new WebSocketServer({ host: '127.0.0.1', port: 0, perMessageDeflate: false });
server.on('connection', (socket, { url = '' }) => adopt(nodeOf(Number(url.slice(1))), socket));
server.on('listening', () => process.send?.((server.address() as AddressInfo).port));
process.on('disconnect', () => process.exit());
process.on('message', async (order: BareOrder) => {
  if (order.kind === 'dial') await pLimit(32).map(order.links, (link) => dial(order.ports, link));
  if (order.kind === 'send') {
    nodeOf(order.node).has.add(order.tx);
    flood(nodeOf(order.node), order.tx);
  }
  const { user, system } = process.cpuUsage();
  process.send?.({ cpuSeconds: (user + system) / 1e6, messages });
});

import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { createServer, type Server } from 'node:net';
import type { Duplex } from 'node:stream';
import { WebSocket, WebSocketServer } from 'ws';
import { HEADER_BYTES, MAX_PAYLOAD_BYTES } from '../wire/messages.js';
import { DirectSocket } from './direct-socket.js';
import { SocketLink, type Transport } from './socket-link.js';

const OPTIONS = { perMessageDeflate: false, maxPayload: HEADER_BYTES + MAX_PAYLOAD_BYTES };
const OPENING_TIMEOUT_MS = 120_000;
const BACKLOG = 4096;

export type Adopt = (link: SocketLink) => void;

/** Listens for links. `route` gets a request's path, and returns nothing to refuse it. */
export async function listen(
  transport: Transport,
  address: { readonly host: string; readonly port: number },
  route: (path: string) => Adopt | undefined,
): Promise<Server> {
  const upgrades = new WebSocketServer({ ...OPTIONS, noServer: true, clientTracking: false });
  const opening = new WeakMap<Duplex, DirectSocket>();
  const http = createHttpServer((_request, response) => response.writeHead(426, { connection: 'close' }).end());
  http.timeout = OPENING_TIMEOUT_MS;
  http.on('upgrade', (request, stream, head) => {
    const socket = opening.get(stream) as DirectSocket;
    opening.delete(stream);
    // Only browsers send an origin, and no web page has any business here.
    const adopt = request.headers.origin === undefined ? route(request.url ?? '') : undefined;
    if (!adopt) stream.on('error', () => {}).end('HTTP/1.1 403 Forbidden\r\n\r\n', () => stream.destroy());
    else upgrades.handleUpgrade(request, stream, head, (peer) => adopt(new SocketLink(transport, peer, socket, false)));
  });
  const server = createServer({ pauseOnConnect: true }, (accepted) => {
    const socket = new DirectSocket(accepted);
    opening.set(socket.stream, socket);
    http.emit('connection', socket.stream);
  });
  await once(server.listen({ ...address, backlog: BACKLOG }), 'listening');
  return server;
}

/** Resolves once `adopt` has the open link. */
export function dial(transport: Transport, url: string, adopt: Adopt): Promise<void> {
  const socket = new DirectSocket();
  const connect = ({ host, port }: { host: string; port: string }): Duplex =>
    socket.stream.connect({ host, port: Number(port) });
  const options = { ...OPTIONS, handshakeTimeout: OPENING_TIMEOUT_MS, createConnection: connect as never };
  const peer = new WebSocket(url, options);
  return new Promise((resolve, reject) => {
    peer.once('error', reject).once('open', () => {
      peer.off('error', reject);
      adopt(new SocketLink(transport, peer, socket, true));
      resolve();
    });
  });
}

/** Runs `work` on every item, at most `width` at a time. */
export async function inParallel<Item>(
  items: readonly Item[],
  width: number,
  work: (item: Item) => Promise<void>,
): Promise<void> {
  const queue = items.values();
  const worker = async (): Promise<void> => {
    for (const item of queue) await work(item);
  };
  await Promise.all(Array.from({ length: Math.min(width, items.length) }, worker));
}

export function socketUrl(host: string, port: number): string {
  return `ws://${host.includes(':') ? `[${host}]` : host}:${port}`;
}

const FIXES: Readonly<Record<string, string>> = {
  EMFILE: 'This process ran out of file descriptors. Raise the limit with `ulimit -n`, or use more --hosts.',
  ENFILE: 'The system ran out of file descriptors. Raise its limit, or use a smaller graph or θ.',
  EADDRINUSE: 'The port is taken. Choose another with --port, or 0 for any free one.',
  EADDRNOTAVAIL: 'The address is not one of this machine, or it has run out of ports for outgoing connections.',
  EACCES: 'It is not permitted. Use a port above 1023.',
  ECONNREFUSED: 'Nothing listens there. Start that node first.',
};

/** The cause of a failure to listen or dial, with the fix where one is known. */
export function socketProblem(error: unknown): string {
  const { code, message } = error as NodeJS.ErrnoException;
  return FIXES[code ?? ''] ?? `${message || code}.`;
}

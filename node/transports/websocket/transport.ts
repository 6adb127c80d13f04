import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { type AddressInfo, createServer } from 'node:net';
import type { Duplex } from 'node:stream';
import { WebSocket, WebSocketServer } from 'ws';
import { HEADER_BYTES, MAX_PAYLOAD_BYTES } from '../../wire/messages.js';
import type { Adopt, Transport } from '../transport.js';
import { DirectSocket } from './direct-socket.js';
import { SharedWriter, SocketLink } from './link.js';

const OPTIONS = { perMessageDeflate: false, maxPayload: HEADER_BYTES + MAX_PAYLOAD_BYTES };
/** A thousand processes that link at once on a few cores are slow to be served. */
const OPENING_TIMEOUT_MS = 120_000;
const BACKLOG = 4096;

/** One Bitcoin message to a binary frame. */
export class WebSocketTransport extends SharedWriter implements Transport {
  dialTimeoutMs = OPENING_TIMEOUT_MS;

  async listen(
    host: string,
    port: number,
    route: (path: string) => Adopt | undefined,
  ): ReturnType<Transport['listen']> {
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
      else upgrades.handleUpgrade(request, stream, head, (peer) => adopt(new SocketLink(this, peer, socket, false)));
    });
    const server = createServer({ pauseOnConnect: true }, (accepted) => {
      const socket = new DirectSocket(accepted);
      opening.set(socket.stream, socket);
      http.emit('connection', socket.stream);
    });
    await once(server.listen({ host, port, backlog: BACKLOG }), 'listening');
    return { url: socketUrl(host, (server.address() as AddressInfo).port), server };
  }

  dial(url: string, adopt: Adopt): Promise<void> {
    const socket = new DirectSocket();
    const connect = ({ host, port }: { host: string; port: string }): Duplex =>
      socket.stream.connect({ host, port: Number(port) });
    const options = { ...OPTIONS, createConnection: connect as never };
    const peer = new WebSocket(url, options);
    let timer: NodeJS.Timeout;
    return new Promise<void>((resolve, reject) => {
      // The `handshakeTimeout` of `ws` never reaches a socket that it did not make.
      timer = setTimeout(() => {
        const seconds = this.dialTimeoutMs / 1000;
        reject(new Error(`Nothing answered within ${seconds} s. Check that a node runs there, and any firewall`));
        peer.terminate();
      }, this.dialTimeoutMs);
      peer.once('error', reject).once('open', () => {
        peer.off('error', reject);
        adopt(new SocketLink(this, peer, socket, true));
        resolve();
      });
    }).finally(() => clearTimeout(timer));
  }
}

export function socketUrl(host: string, port: number): string {
  return `ws://${host.includes(':') ? `[${host}]` : host}:${port}`;
}

// A stand-in for Tor, for Core's private broadcast. It dials nothing: a stream ends at this process, whose caller links it
// to one of the run's own servers. Every other request is refused.
import { once } from 'node:events';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import { LOOPBACK, TcpLink } from '../../../node/transports/tcp.js';

const SOCKS_VERSION = 5;
const NO_AUTHENTICATION = 0;
const CONNECT = 1;
const BY_NAME = 3;
const REPLIES = { granted: 0, notAllowed: 2 };

/** A daemon's request for a stream to one of the servers. It waits for the answer, as it would while Tor builds a circuit. */
export interface Dial {
  readonly server: number;
  grant(): TcpLink;
}

function replyOf(code: number): Buffer {
  return Buffer.of(SOCKS_VERSION, code, 0, 1, 0, 0, 0, 0, 0, 0);
}

async function read(socket: Socket, length: number): Promise<Buffer> {
  for (;;) {
    const bytes = length === 0 ? Buffer.alloc(0) : socket.read(length);
    if (bytes?.length === length) return bytes;
    if (bytes || socket.readableEnded) throw new Error('the request is cut short');
    await once(socket, 'readable');
  }
}

export class SocksStandIn {
  /** Per onion name, its server. */
  readonly servers = new Map<string, number>();
  onDial: (dial: Dial) => void = ({ grant }) => grant().close('the run has not begun');
  readonly #listener: Server = createServer((socket) => this.#greet(socket).catch(() => socket.destroy()));

  static async listen(): Promise<SocksStandIn> {
    const proxy = new SocksStandIn();
    await once(proxy.#listener.listen({ host: LOOPBACK, port: 0 }).unref(), 'listening');
    return proxy;
  }

  get port(): number {
    return (this.#listener.address() as AddressInfo).port;
  }

  close(): void {
    this.#listener.close();
  }

  async #greet(socket: Socket): Promise<void> {
    socket.on('error', () => {});
    const [version, methods] = await read(socket, 2);
    if (version !== SOCKS_VERSION || !(await read(socket, methods)).includes(NO_AUTHENTICATION))
      throw new Error('not SOCKS5');
    socket.write(Buffer.of(SOCKS_VERSION, NO_AUTHENTICATION));
    const [, command, , addressType, length] = await read(socket, 5);
    const isByName = command === CONNECT && addressType === BY_NAME;
    const server = isByName
      ? this.servers.get((await read(socket, length + 2)).toString('latin1', 0, length))
      : undefined;
    if (server === undefined) return void socket.end(replyOf(REPLIES.notAllowed));
    const grant = (): TcpLink => {
      socket.write(replyOf(REPLIES.granted));
      return new TcpLink(socket);
    };
    this.onDial({ server, grant });
  }
}

// A stand-in for Tor, for Core's private broadcast. It dials nothing: a stream ends at this process, whose caller links it
// to one of the run's own servers. Every other request is refused.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import { LOOPBACK, TcpLink } from '../../../node/transports/tcp.js';

const SOCKS_VERSION = 5;
const NO_AUTHENTICATION = 0;
const CONNECT = 1;
const BY_NAME = 3;
const REPLIES = { granted: 0, notAllowed: 2 };
const ONION_VERSION = 3;
const BASE32 = 'abcdefghijklmnopqrstuvwxyz234567';

/** A well-formed onion name whose key is a hash of the server's number. */
export function onionOf(server: number): string {
  const key = createHash('sha256').update(`earshot ${server}`).digest();
  const version = Buffer.of(ONION_VERSION);
  const checksum = createHash('sha3-256').update('.onion checksum').update(key).update(version).digest();
  const bits = [...key, ...checksum.subarray(0, 2), ...version]
    .map((byte) => byte.toString(2).padStart(8, '0'))
    .join('');
  return `${bits.replace(/.{5}/g, (digit) => BASE32[Number.parseInt(digit, 2)])}.onion`;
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
  /** Per onion name, its server. Nothing is granted until the run has begun. */
  servers: ReadonlyMap<string, number> = new Map();
  onStream: (stream: TcpLink, server: number) => void = (stream) => stream.close('the run has not begun');
  readonly #listener: Server = createServer((socket) => this.#greet(socket).catch(() => socket.destroy()));

  static async listen(): Promise<SocksStandIn> {
    const proxy = new SocksStandIn();
    await once(proxy.#listener.listen({ host: LOOPBACK, port: 0 }).unref(), 'listening');
    return proxy;
  }

  get port(): number {
    return (this.#listener.address() as AddressInfo).port;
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
    const reply = Buffer.of(
      SOCKS_VERSION,
      server === undefined ? REPLIES.notAllowed : REPLIES.granted,
      0,
      1,
      0,
      0,
      0,
      0,
      0,
      0,
    );
    if (server === undefined) return void socket.end(reply);
    socket.write(reply);
    this.onStream(new TcpLink(socket), server);
  }
}

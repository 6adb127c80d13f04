// Bitcoin's own TCP stream. No function here takes an address: the stream is only ever opened on loopback.
import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { decode, encode, frameLength } from '../wire/codec.js';
import { HEADER_BYTES, type Message } from '../wire/messages.js';
import type { LinkHandler, TransportLink } from './transport.js';

export const LOOPBACK = '127.0.0.1';
const OPENING_TIMEOUT_MS = 60_000;
const MAX_UNSENT_BYTES = 5_000_000;

/** One end of a stream of messages, each behind its 24-byte header. It is not read until it is attached. */
export class TcpLink implements TransportLink {
  /** That of this end, by which the peer lists the link. */
  readonly port: number;
  readonly #socket: Socket;
  #handler: LinkHandler | undefined;
  #unread: Buffer = Buffer.alloc(0);
  #problem = 'the peer left';

  constructor(socket: Socket) {
    this.#socket = socket.setNoDelay().on('error', ({ message }) => (this.#problem = message));
    this.port = socket.localPort as number;
  }

  /** A later handler takes the place of an earlier one. */
  attach(handler: LinkHandler): void {
    const isRead = this.#handler !== undefined;
    this.#handler = handler;
    if (this.#socket.destroyed) this.close(this.#problem);
    else if (!isRead)
      this.#socket.on('data', (bytes) => this.#read(bytes)).on('close', () => this.close(this.#problem));
  }

  send(message: Message): void {
    this.write(encode(message));
  }

  /** Messages that are encoded already. One write of several costs little more than that of one. */
  write(frames: Buffer): void {
    this.#socket.write(frames);
    if (this.#socket.writableLength > MAX_UNSENT_BYTES) this.close('5 MB left unread');
  }

  close(reason: string): void {
    const handler = this.#handler;
    this.#handler = undefined;
    this.#socket.destroy();
    handler?.closed(reason);
  }

  #read(bytes: Buffer): void {
    this.#unread = this.#unread.length === 0 ? bytes : Buffer.concat([this.#unread, bytes]);
    while (this.#handler && this.#unread.length >= HEADER_BYTES) {
      const length = frameLength(this.#unread);
      if (typeof length !== 'number') this.close(length.reason);
      if (typeof length !== 'number' || this.#unread.length < length) return;
      const message = decode(this.#unread.subarray(0, length));
      this.#unread = this.#unread.subarray(length);
      if (!('reaction' in message)) this.#handler.receive(message, length);
      else if (message.reaction === 'disconnect') this.close(message.reason);
    }
  }
}

export async function dialLoopback(port: number): Promise<TcpLink> {
  const socket = connect({ host: LOOPBACK, port });
  try {
    await once(socket, 'connect', { signal: AbortSignal.timeout(OPENING_TIMEOUT_MS) });
    return new TcpLink(socket);
  } catch (error) {
    socket.destroy();
    throw error;
  }
}

/** Listens for one connection, on a free port that `invite` passes to whoever is to dial. */
export async function acceptOnLoopback(invite: (port: number) => Promise<unknown>): Promise<TcpLink> {
  const server = createServer();
  server.maxConnections = 1;
  try {
    await once(server.listen({ host: LOOPBACK, port: 0 }), 'listening');
    const accepted = once(server, 'connection', { signal: AbortSignal.timeout(OPENING_TIMEOUT_MS) });
    const [link] = await Promise.all([
      accepted.then(([socket]) => new TcpLink(socket)),
      invite((server.address() as AddressInfo).port),
    ]);
    return link;
  } finally {
    server.close();
  }
}

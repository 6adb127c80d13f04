import type { Socket } from 'node:net';
import type { Readable, Writable } from 'node:stream';

/** Where the gateway listens, inside the run's network. */
export const GATEWAY_PORT = 7400;

// A frame is its kind (1 byte), a channel (4) and a count of bytes (4). Only after DATA do those bytes follow.
const HEADER_BYTES = 9;
const OPEN = 1;
const DATA = 2;
const DELIVERED = 3;
const CLOSE = 4;

/** A channel stops reading with this much undelivered, so a stalled reader holds up no other channel. */
const WINDOW_BYTES = 256 * 1024;

interface Channel {
  readonly socket: Socket;
  /** Sent, and not yet confirmed by the other end. */
  inFlight: number;
  /** Delivered here, and not yet confirmed to the other end. */
  unconfirmed: number;
}

/** Many TCP connections over one pair of streams. One end calls `carry`, and the other is given `dial`. */
export class Tunnel {
  private readonly channels = new Map<number, Channel>();
  private nextId = 0;
  private unread: Buffer = Buffer.alloc(0);

  constructor(
    input: Readable,
    private readonly output: Writable,
    private readonly dial?: () => Socket,
  ) {
    input.on('data', (chunk: Buffer) => this.read(chunk));
    input.on('close', () => this.dropAll());
    for (const stream of [input, output]) stream.on('error', () => this.dropAll());
  }

  carry(socket: Socket): void {
    const id = this.nextId++;
    this.send(OPEN, id);
    this.join(id, socket);
  }

  private join(id: number, socket: Socket): void {
    const channel: Channel = { socket, inFlight: 0, unconfirmed: 0 };
    this.channels.set(id, channel);
    // Clock offsets are measured through the tunnel, so nothing may wait for more bytes.
    socket.setNoDelay(true);
    socket.on('data', (data: Buffer) => {
      this.send(DATA, id, data.length, data);
      channel.inFlight += data.length;
      if (channel.inFlight >= WINDOW_BYTES) socket.pause();
    });
    socket.on('error', () => {});
    socket.on('close', () => {
      if (this.channels.delete(id)) this.send(CLOSE, id);
    });
  }

  private send(kind: number, id: number, count = 0, data?: Buffer): void {
    if (!this.output.writable) return;
    const frame = Buffer.allocUnsafe(HEADER_BYTES + (data?.length ?? 0));
    frame.writeUInt8(kind, 0);
    frame.writeUInt32BE(id, 1);
    frame.writeUInt32BE(count, 5);
    data?.copy(frame, HEADER_BYTES);
    this.output.write(frame);
  }

  private read(chunk: Buffer): void {
    let bytes = this.unread.length > 0 ? Buffer.concat([this.unread, chunk]) : chunk;
    while (bytes.length >= HEADER_BYTES) {
      const kind = bytes.readUInt8(0);
      const count = bytes.readUInt32BE(5);
      const end = HEADER_BYTES + (kind === DATA ? count : 0);
      if (bytes.length < end) break;
      this.receive(kind, bytes.readUInt32BE(1), count, bytes.subarray(HEADER_BYTES, end));
      bytes = bytes.subarray(end);
    }
    this.unread = bytes;
  }

  private receive(kind: number, id: number, count: number, data: Buffer): void {
    if (kind === OPEN && this.dial) this.join(id, this.dial());
    const channel = this.channels.get(id);
    if (!channel) return;
    if (kind === DATA) channel.socket.write(data, () => this.confirm(id, channel, count));
    else if (kind === DELIVERED) {
      channel.inFlight -= count;
      if (channel.inFlight < WINDOW_BYTES) channel.socket.resume();
    } else if (kind === CLOSE) {
      this.channels.delete(id);
      channel.socket.destroySoon();
    }
  }

  private confirm(id: number, channel: Channel, count: number): void {
    channel.unconfirmed += count;
    if (channel.unconfirmed < WINDOW_BYTES / 4) return;
    this.send(DELIVERED, id, channel.unconfirmed);
    channel.unconfirmed = 0;
  }

  private dropAll(): void {
    for (const { socket } of this.channels.values()) socket.destroy();
    this.channels.clear();
  }
}

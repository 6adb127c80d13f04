import { writeSync } from 'node:fs';
import { Socket, type SocketConstructorOpts } from 'node:net';

/** Reads are handled one at a time, so all sockets share one buffer. */
const READ_BUFFER = Buffer.allocUnsafeSlow(65_536);

/** Node does not document a socket's handle. It has been the same since Node 0.10. */
type WithHandle = Socket & { _handle?: { fd?: number } };

export interface DirectReader {
  /** Returns how many of the first `length` bytes it used. They are overwritten once it returns. */
  readDirectly(bytes: Buffer, length: number): number;
}

/** A TCP socket with a way round its stream. For a message of 61 bytes the stream costs more than the kernel does. */
export class DirectSocket {
  readonly stream: WithHandle;
  #reader: DirectReader | undefined = undefined;

  /** Takes over a socket that was accepted and is still paused. Without one it is yet to be connected. */
  constructor(accepted?: WithHandle) {
    const onread = { buffer: READ_BUFFER, callback: (length: number) => this.#read(length) };
    this.stream = new Socket({ onread, handle: accepted?._handle } as SocketConstructorOpts);
  }

  /** From the first byte that `reader` leaves, or if the stream holds any now, all goes to the stream, in order. */
  offerReadsTo(reader: DirectReader): void {
    if (this.stream.readableLength === 0) this.#reader = reader;
  }

  write(bytes: Buffer): void {
    const written = this.#writeAtOnce(bytes);
    if (written < bytes.length) this.stream.write(bytes.subarray(written));
  }

  #read(length: number): boolean {
    const used = this.#reader?.readDirectly(READ_BUFFER, length) ?? 0;
    if (used === length) return true;
    this.#reader = undefined;
    return this.stream.push(Buffer.from(READ_BUFFER.subarray(used, length)));
  }

  /** Where there is no descriptor, as on Windows, or on any error, the stream gets the bytes and deals with it. */
  #writeAtOnce(bytes: Buffer): number {
    const fd = this.stream._handle?.fd ?? -1;
    if (fd < 0 || this.stream.writableLength > 0) return 0;
    try {
      return writeSync(fd, bytes);
    } catch {
      return 0;
    }
  }
}

import { writeSync } from 'node:fs';
import { Socket, type SocketConstructorOpts } from 'node:net';

/** Reads are handled one at a time, so all sockets share one buffer. */
const READ_BUFFER = Buffer.allocUnsafeSlow(65_536);

/** Node does not document a socket's handle. It has been the same since Node 0.10. */
type WithHandle = Socket & { _handle?: { fd?: number; useUserBuffer?: unknown } };

export interface DirectReader {
  /** Returns how many of the first `length` bytes it used. They are overwritten once it returns. */
  readDirectly(bytes: Buffer, length: number): number;
  /** Whether it might use these bytes, which it left, once more have come. */
  awaitsMore(bytes: Buffer): boolean;
}

/**
 * A TCP socket with a way round its stream. For a message of 61 bytes the stream costs more than the kernel does.
 * Where the handle is not as expected, or `EARSHOT_PLAIN_SOCKETS` is set, it is a plain socket of the public API.
 */
export class DirectSocket {
  readonly stream: WithHandle;
  readonly #plain: boolean;
  #reader: DirectReader | undefined = undefined;
  /** The start of a frame whose end is yet to come. */
  #held: Buffer | undefined = undefined;

  /** Takes over a socket that was accepted and is still paused. Without one it is yet to be connected. */
  constructor(accepted?: WithHandle) {
    const handle = accepted?._handle;
    const unfamiliar = accepted !== undefined && typeof handle?.useUserBuffer !== 'function';
    const onread = { buffer: READ_BUFFER, callback: (length: number) => this.#read(length) };
    const direct =
      unfamiliar || process.env.EARSHOT_PLAIN_SOCKETS
        ? undefined
        : (new Socket({ onread, handle } as SocketConstructorOpts) as WithHandle);
    if (direct && (!accepted || direct._handle === handle)) this.stream = direct;
    else this.stream = accepted?.resume() ?? new Socket();
    this.#plain = this.stream !== direct;
  }

  /** From the first byte that `reader` refuses, or if the stream holds any now, all goes to the stream, in order. */
  offerReadsTo(reader: DirectReader): void {
    if (this.stream.readableLength === 0) this.#reader = reader;
  }

  write(bytes: Buffer): void {
    const written = this.#writeAtOnce(bytes);
    if (written < bytes.length) this.stream.write(bytes.subarray(written));
  }

  #read(length: number): boolean {
    const bytes = this.#held ? Buffer.concat([this.#held, READ_BUFFER.subarray(0, length)]) : READ_BUFFER;
    const end = this.#held ? bytes.length : length;
    this.#held = undefined;
    const used = this.#reader?.readDirectly(bytes, end) ?? 0;
    if (used === end) return true;
    const rest = Buffer.from(bytes.subarray(used, end));
    if (this.#reader?.awaitsMore(rest)) {
      this.#held = rest;
      return true;
    }
    this.#reader = undefined;
    return this.stream.push(rest);
  }

  /** Where there is no descriptor, as on Windows, or on any error, the stream gets the bytes and deals with it. */
  #writeAtOnce(bytes: Buffer): number {
    const fd = this.#plain ? -1 : (this.stream._handle?.fd ?? -1);
    if (fd < 0 || this.stream.writableLength > 0) return 0;
    try {
      return writeSync(fd, bytes);
    } catch {
      return 0;
    }
  }
}

import { writeSync } from 'node:fs';
import type { Duplex } from 'node:stream';
import type { WebSocket } from 'ws';
import type { Link, Message } from '../wire/messages.js';
import { Delays } from './delays.js';
import { FrameCache, PROBE_BYTES, probeFrame } from './frames.js';
import type { RealClock } from './real-clock.js';

/** A peer that leaves this much unread is dropped. */
const MAX_UNSENT_BYTES = 5_000_000;
/** Past this a link is not read for the rest of the second. It is about 15,000 announcements. */
const MAX_BYTES_PER_SECOND = 1_000_000;
/** Empty frames cost time too. */
const MIN_CHARGED_BYTES = 64;
/** A prime, so that it falls in step with no pattern of messages. */
const WRITES_PER_PROBE = 13;

/**
 * Returns how much the kernel took. Going round the stream saves a quarter of a small write's cost. Where there is no
 * descriptor, as on Windows, or on any error, the stream gets the bytes and deals with it.
 */
function writeAtOnce(socket: Duplex & { _handle?: { fd?: number } }, bytes: Buffer): number {
  const fd = socket._handle?.fd ?? -1;
  if (fd < 0 || socket.writableLength > 0) return 0;
  try {
    return writeSync(fd, bytes);
  } catch {
    return 0;
  }
}

export interface LinkHandler {
  receive(message: Message): void;
  closed(reason: string): void;
}

/** What the links of one process share. All that one turn of the event loop sends on a link goes in one write. */
export class Transport {
  readonly clock: RealClock;
  readonly frames = new FrameCache();
  /** From sending a message to handling it, on a sample of writes. */
  readonly lag = new Delays();
  /** Only processes that share a clock can measure lag. */
  probing = false;
  #waiting: SocketLink[] = [];
  #writes = 0;
  #flushPlanned = false;

  constructor(clock: RealClock) {
    this.clock = clock;
    clock.afterTimers = () => this.#flush();
  }

  /** Returns the time for the write to carry, or `NaN` when it is not in the sample. */
  planWrite(link: SocketLink): number {
    this.#waiting.push(link);
    if (!this.#flushPlanned) {
      this.#flushPlanned = true;
      setImmediate(this.#plannedFlush);
    }
    return this.probing && this.#writes++ % WRITES_PER_PROBE === 0 ? this.clock.wallMs() : Number.NaN;
  }

  readonly #plannedFlush = (): void => {
    this.#flushPlanned = false;
    this.#flush();
  };

  #flush(): void {
    const links = this.#waiting;
    this.#waiting = [];
    for (const link of links) link.flush();
  }
}

/** One end of a WebSocket that carries Bitcoin messages. Whatever its peer does can only close this link. */
export class SocketLink implements Link {
  readonly #transport: Transport;
  readonly #webSocket: WebSocket;
  readonly #socket: Duplex;
  readonly #dialled: boolean;
  #handler: LinkHandler | undefined = undefined;
  #first: Buffer | undefined = undefined;
  #rest: Buffer[] | undefined = undefined;
  #probeMs = Number.NaN;
  #bytesRead = 0;
  #readingSinceMs = 0;

  /** `socket` is the one under `webSocket`. Finished frames are written straight to it. */
  constructor(transport: Transport, webSocket: WebSocket, socket: Duplex, dialled: boolean) {
    this.#transport = transport;
    this.#webSocket = webSocket;
    this.#socket = socket;
    this.#dialled = dialled;
    this.#readingSinceMs = performance.now();
  }

  /** Must be called in the turn in which the link opened. */
  attach(handler: LinkHandler): void {
    this.#handler = handler;
    this.#webSocket
      .on('message', (data, isBinary) => this.#read(data as Buffer, isBinary))
      .on('pong', (data) => this.#probed(data))
      .on('ping', (data) => this.#pinged(data))
      .on('error', ({ message }) => this.close(message))
      .on('close', () => this.close('the peer left'));
  }

  send(message: Message): void {
    const frame = this.#transport.frames.frame(message, this.#dialled);
    if (this.#first === undefined) {
      this.#first = frame;
      this.#probeMs = this.#transport.planWrite(this);
    } else if (this.#rest) this.#rest.push(frame);
    else this.#rest = [frame];
  }

  flush(): void {
    let bytes = this.#first as Buffer;
    if (!Number.isNaN(this.#probeMs)) {
      this.#rest ??= [];
      this.#rest.push(probeFrame(this.#probeMs, this.#dialled));
    }
    if (this.#rest) bytes = Buffer.concat([bytes, ...this.#rest]);
    this.#first = this.#rest = undefined;
    if (!this.#handler || this.#webSocket.readyState !== this.#webSocket.OPEN) return;
    const written = writeAtOnce(this.#socket, bytes);
    if (written === bytes.length) return;
    this.#socket.write(bytes.subarray(written));
    this.#checkUnsent();
  }

  close(reason: string): void {
    const handler = this.#handler;
    if (!handler) return;
    this.#handler = undefined;
    this.#webSocket.terminate();
    handler.closed(reason);
  }

  #read(data: Buffer, isBinary: boolean): void {
    if (!this.#handler) return;
    this.#charge(data);
    if (!isBinary) {
      this.close('a text frame');
      return;
    }
    const message = this.#transport.frames.decode(data);
    if (!('reaction' in message)) this.#handler.receive(message);
    else if (message.reaction === 'disconnect') this.close(message.reason);
  }

  #probed(data: Buffer): void {
    const { probing, lag, clock } = this.#transport;
    this.#charge(data);
    if (probing && data.length === PROBE_BYTES) lag.add(clock.policyMsSince(data.readDoubleLE()));
  }

  /** `ws` has answered it by now. */
  #pinged(data: Buffer): void {
    this.#charge(data);
    this.#checkUnsent();
  }

  #checkUnsent(): void {
    if (this.#socket.writableLength > MAX_UNSENT_BYTES) this.close('5 MB left unread');
  }

  #charge({ length }: Buffer): void {
    this.#bytesRead += Math.max(length, MIN_CHARGED_BYTES);
    if (this.#bytesRead < MAX_BYTES_PER_SECOND || this.#webSocket.isPaused) return;
    const nowMs = performance.now();
    const restMs = Math.max(0, this.#readingSinceMs + (1000 * this.#bytesRead) / MAX_BYTES_PER_SECOND - nowMs);
    this.#bytesRead = 0;
    this.#readingSinceMs = nowMs + restMs;
    if (restMs === 0) return;
    this.#webSocket.pause();
    setTimeout(() => this.#webSocket.resume(), restMs).unref();
  }
}

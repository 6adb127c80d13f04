import type { WebSocket } from 'ws';
import { Delays } from '../../time/delays.js';
import type { RealClock } from '../../time/real-clock.js';
import type { Message } from '../../wire/messages.js';
import type { LinkHandler, TransportLink } from '../transport.js';
import type { DirectReader, DirectSocket } from './direct-socket.js';
import {
  beginsOwnFrame,
  FrameCache,
  type FrameReader,
  readOwnFrames,
  SEND_TIME_BYTES,
  sendTimeFrame,
} from './frames.js';

/** A peer that leaves this much unread is dropped. */
const MAX_UNSENT_BYTES = 5_000_000;
/** Past this a link is not read for the rest of the second. It is about 15,000 announcements. */
const MAX_BYTES_PER_SECOND = 1_000_000;
/** Empty frames cost time too. */
const MIN_CHARGED_BYTES = 64;
/** A prime, so that it falls in step with no pattern of messages. */
const WRITES_PER_LAG_SAMPLE = 13;

/** What the links of one process share. All that one read or burst of timers sends on a link goes in one write. */
export class SharedWriter {
  readonly clock: RealClock;
  readonly frames = new FrameCache();
  readonly lag = new Delays();
  samplesLag = false;
  #waiting: SocketLink[] = [];
  #writes = 0;
  #flushPlanned = false;

  constructor(clock: RealClock) {
    this.clock = clock;
    clock.batcher = this;
  }

  /** Returns the time for the write to carry, or `NaN` when it is not in the sample. */
  planWrite(link: SocketLink): number {
    this.#waiting.push(link);
    if (!this.#flushPlanned) {
      this.#flushPlanned = true;
      setImmediate(() => this.flush());
    }
    return this.samplesLag && this.#writes++ % WRITES_PER_LAG_SAMPLE === 0 ? this.clock.wallMs() : Number.NaN;
  }

  /** The caller is about to handle some events, and will flush after them. */
  hold(): void {
    this.#flushPlanned = true;
  }

  flush(): void {
    this.#flushPlanned = false;
    if (this.#waiting.length === 0) return;
    const links = this.#waiting;
    this.#waiting = [];
    for (const link of links) link.flush();
  }
}

/** One end of a WebSocket that carries Bitcoin messages. */
export class SocketLink implements TransportLink, DirectReader, FrameReader {
  readonly #writer: SharedWriter;
  readonly #webSocket: WebSocket;
  readonly #socket: DirectSocket;
  readonly #dialled: boolean;
  #handler: LinkHandler | undefined = undefined;
  #first: Buffer | undefined = undefined;
  #rest: Buffer[] | undefined = undefined;
  #sentMs = Number.NaN;
  #bytesRead = 0;
  #readingSinceMs = 0;

  /** `socket` is the one under `webSocket`. Frames as Earshot writes them go straight to it and from it, and `ws` reads all others. */
  constructor(writer: SharedWriter, webSocket: WebSocket, socket: DirectSocket, dialled: boolean) {
    this.#writer = writer;
    this.#webSocket = webSocket;
    this.#socket = socket;
    this.#dialled = dialled;
    this.#readingSinceMs = performance.now();
  }

  attach(handler: LinkHandler): void {
    this.#handler = handler;
    this.#webSocket
      .on('message', (data, isBinary) => (isBinary ? this.onBinary(data as Buffer) : this.close('a text frame')))
      .on('pong', (data) => this.onPong(data))
      .on('ping', (data) => this.#pinged(data))
      .on('error', ({ message }) => this.close(message))
      .on('close', () => this.close('the peer left'));
    this.#socket.offerReadsTo(this);
  }

  readDirectly(bytes: Buffer, length: number): number {
    this.#writer.hold();
    const used = readOwnFrames(bytes, length, !this.#dialled, this);
    this.#writer.flush();
    return used;
  }

  awaitsMore(bytes: Buffer): boolean {
    return beginsOwnFrame(bytes, !this.#dialled);
  }

  send(message: Message): void {
    this.#writer.clock.sends++;
    const frame = this.#writer.frames.frame(message, this.#dialled);
    if (this.#first === undefined) {
      this.#first = frame;
      this.#sentMs = this.#writer.planWrite(this);
    } else if (this.#rest) this.#rest.push(frame);
    else this.#rest = [frame];
  }

  flush(): void {
    let bytes = this.#first as Buffer;
    if (!Number.isNaN(this.#sentMs)) {
      this.#rest ??= [];
      this.#rest.push(sendTimeFrame(this.#sentMs, this.#dialled));
    }
    if (this.#rest) bytes = Buffer.concat([bytes, ...this.#rest]);
    this.#first = this.#rest = undefined;
    if (!this.#handler || this.#webSocket.readyState !== this.#webSocket.OPEN) return;
    this.#socket.write(bytes);
    this.#checkUnsent();
  }

  close(reason: string): void {
    const handler = this.#handler;
    if (!handler) return;
    this.#handler = undefined;
    this.#webSocket.terminate();
    handler.closed(reason);
  }

  onBinary(data: Buffer): void {
    if (!this.#handler) return;
    this.#charge(data);
    const message = this.#writer.frames.decode(data);
    if (!('reaction' in message)) this.#handler.receive(message);
    else if (message.reaction === 'disconnect') this.close(message.reason);
  }

  onPong(data: Buffer): void {
    const { samplesLag, lag, clock } = this.#writer;
    this.#charge(data);
    if (samplesLag && data.length === SEND_TIME_BYTES) lag.add(clock.policyMsSince(data.readDoubleLE()));
  }

  /** `ws` has answered it by now. */
  #pinged(data: Buffer): void {
    this.#charge(data);
    this.#checkUnsent();
  }

  #checkUnsent(): void {
    if (this.#socket.stream.writableLength > MAX_UNSENT_BYTES) this.close('5 MB left unread');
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

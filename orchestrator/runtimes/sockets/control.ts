import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Server, type Socket } from 'socket.io';
import { machineMs } from '../../../node/time/timeline.js';
import { RunError, reviveError } from '../../support/errors.js';
import { isToken } from '../../support/token.js';
import type { ControlAddress } from './launcher.js';
import { Clocks } from './pacing/clocks.js';
import type { Answer, DaemonHost, Fault, Role } from './roles/protocol.js';
import { SilenceWatch } from './silence-watch.js';

const MAX_MESSAGE_BYTES = 2 ** 29;
/** For a role to connect after the one before it, and to answer a heartbeat. */
const PATIENCE_MS = 180_000;
/** A lost link or connection is often the sign of a death, for which the launcher will have better words. */
const LOST_LINK_GRACE_MS = 2000;
const LOST_ROLE_GRACE_MS = 8000;

type Calls = Role & DaemonHost;
type Result<Method extends keyof Calls> = Awaited<ReturnType<Calls[Method]>>;

/** The orchestrator's end of the socket.io connections to its roles. The first failure ends every call. */
export class Control {
  readonly clocks: Clocks;
  readonly failure: Promise<never>;
  readonly #names: readonly string[];
  readonly #token: string;
  readonly #http = createServer();
  readonly #io: Server;
  readonly #sockets = new Map<number, Socket>();
  readonly #waiting = new Set<(error: Error) => void>();
  readonly #silence: SilenceWatch;
  #beating: NodeJS.Timeout | undefined;
  #error: Error | undefined;
  #grace: NodeJS.Timeout | undefined;

  constructor(names: readonly string[], token: string) {
    this.#names = names;
    this.#token = token;
    this.clocks = new Clocks(names.length);
    this.#silence = new SilenceWatch(names);
    this.failure = new Promise((_resolve, reject) => this.#waiting.add((error) => error !== CLOSED && reject(error)));
    this.failure.catch(() => {});
    this.#io = new Server(this.#http, {
      transports: ['websocket'],
      serveClient: false,
      maxHttpBufferSize: MAX_MESSAGE_BYTES,
      pingTimeout: PATIENCE_MS,
      connectTimeout: PATIENCE_MS,
      allowRequest: (request, decide) => decide(null, request.headers.origin === undefined),
    });
    this.#io.use((socket, next) => next(this.#roleOf(socket) < 0 ? new Error('not a role of this run') : undefined));
    this.#io.on('connection', (socket) => this.#admit(socket));
  }

  async listen(): Promise<ControlAddress> {
    await once(this.#http.listen({ host: '127.0.0.1', port: 0, backlog: 4096 }), 'listening');
    return { port: (this.#http.address() as AddressInfo).port, token: this.#token };
  }

  async allConnected(progress: (done: number) => void): Promise<void> {
    let deadlineMs = 0;
    for (let seen = -1; seen < this.#names.length; await sleep(20)) {
      if (this.#error) throw this.#error;
      if (this.#sockets.size > seen) {
        seen = this.#sockets.size;
        deadlineMs = machineMs() + PATIENCE_MS;
        progress(seen);
      } else if (machineMs() > deadlineMs) {
        const missing = this.#names.find((_name, role) => !this.#sockets.has(role));
        throw new RunError(`${missing} did not report for duty within 3 minutes. Try fewer --hosts.`);
      }
    }
  }

  /** From now on a role that stops answering is named, and later fails the run. Every role must be connected. */
  watchForSilence(notice: (message: string) => void): void {
    const handlers = {
      ping: (role: number) => void this.call(role, 'ping', null).catch(() => {}),
      notice,
      fail: (message: string) => this.fail(new RunError(message)),
    };
    if (this.#error) return;
    this.#beating = setInterval(() => this.#grace || this.#silence.beat(handlers), this.#silence.beatMs);
  }

  call<Method extends keyof Calls>(
    role: number,
    method: Method,
    argument: Parameters<Calls[Method]>[0],
  ): Promise<Result<Method>> {
    return new Promise((resolve, reject) => {
      if (this.#error) return reject(this.#error);
      this.#waiting.add(reject);
      const sentMs = machineMs();
      this.#sockets.get(role)?.emit('call', method, argument, (answer: Answer<Result<Method>>) => {
        this.#silence.heard(role);
        this.clocks.observe(role, { sentMs, cameMs: answer.cameMs, leftMs: answer.leftMs, backMs: machineMs() });
        if ('fault' in answer) this.#faulted(role, answer.fault);
        // Nothing that a damaged network measured is passed on.
        else if (!this.#grace) {
          this.#waiting.delete(reject);
          resolve(answer.value);
        }
      });
    });
  }

  callAll<Method extends keyof Calls>(
    method: Method,
    argument: (role: number) => Parameters<Calls[Method]>[0],
  ): Promise<Result<Method>[]> {
    return Promise.all(this.#names.map((_name, role) => this.call(role, method, argument(role))));
  }

  fail(error: Error): void {
    if (this.#error) return;
    this.#error = error;
    clearTimeout(this.#grace);
    clearInterval(this.#beating);
    for (const reject of this.#waiting) reject(error);
    this.#waiting.clear();
  }

  /** Ends every call, without counting as a failure. */
  halt(): void {
    this.fail(CLOSED);
  }

  /** The roles exit when they lose their connection. */
  close(): void {
    this.halt();
    this.#io.close().catch(() => {});
    this.#http.closeAllConnections();
  }

  #roleOf({ handshake: { auth } }: Socket): number {
    const role = isToken(auth.token, this.#token) ? this.#names.indexOf(auth.name) : -1;
    return this.#sockets.has(role) ? -1 : role;
  }

  #admit(socket: Socket): void {
    const role = this.#roleOf(socket);
    if (role < 0) return void socket.disconnect(true);
    this.#sockets.set(role, socket);
    socket.on('fault', (fault: Fault) => this.#faulted(role, fault));
    socket.once('disconnect', (reason) => {
      const cause = reason === 'ping timeout' ? 'stopped answering' : 'lost its connection to the orchestrator';
      clearTimeout(this.#grace);
      this.#failSoon(new RunError(`${this.#names[role]} ${cause}.`), LOST_ROLE_GRACE_MS);
    });
  }

  #faulted(role: number, { name, message, secondary }: Fault): void {
    const error = reviveError({ name, message: name === 'RunError' ? `${this.#names[role]} ${message}` : message });
    if (!secondary) this.fail(error);
    else if (!this.#grace) this.#failSoon(error, LOST_LINK_GRACE_MS);
  }

  #failSoon(error: Error, graceMs: number): void {
    if (!this.#error) this.#grace = setTimeout(() => this.fail(error), graceMs);
  }
}

const CLOSED = new RunError('The network was stopped.');

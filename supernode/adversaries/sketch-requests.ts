import type { Clock, Task } from '../../node/core/environment.js';
import { ROUND_TIMEOUT_MS } from '../../node/reconciliation/link.js';
import type { Message } from '../../node/wire/messages.js';

const REQUEST: Message = { command: 'reqrecon', setSize: 0, q: 0 };
const FAILURE: Message = { command: 'reconcildiff', success: false, shortIds: [] };

/**
 * The prober's rounds of reconciliation, in any runtime. It needs no txid, so it asks from the start and never stops.
 * It ends each round as a failure, on which the server announces its whole set: all that any sketch could show.
 */
export class SketchRequests implements Task<undefined> {
  readonly #clock: Clock;
  readonly #everyMs: number;
  readonly #send: (server: number, message: Message) => void;
  /** Per server, when it may be asked again. */
  readonly #dueMs: Map<number, number>;

  constructor(
    clock: Clock,
    everyMs: number,
    servers: readonly number[],
    send: (server: number, message: Message) => void,
  ) {
    this.#clock = clock;
    this.#everyMs = everyMs;
    this.#send = send;
    this.#dueMs = new Map(servers.map((server) => [server, 0]));
    clock.schedule(everyMs, this, undefined, 0);
  }

  answered(server: number): void {
    this.#dueMs.set(server, 0);
    this.#send(server, FAILURE);
  }

  fire(): void {
    const nowMs = this.#clock.now();
    for (const [server, dueMs] of this.#dueMs) {
      if (dueMs > nowMs) continue;
      this.#dueMs.set(server, nowMs + ROUND_TIMEOUT_MS);
      this.#send(server, REQUEST);
    }
    this.#clock.schedule(nowMs + this.#everyMs, this, undefined, 0);
  }
}

import { requestFor } from '../wire/messages.js';
import type { Clock, Life, Task } from './environment.js';
import { PolicyError, type Relay } from './policy.js';
import { Neighbour, type TxEntry } from './tx-entry.js';
import type { TxStore } from './tx-store.js';

const DEFAULT_TIMEOUT_MS = 60_000;
/** A peer that stalls many requests cannot make the node look through its txStore more often than this. */
const SWEEP_GAP_MS = 100;

interface Downloader extends Life {
  readonly hooks: Relay | undefined;
}

/**
 * Fetches announced transactions. At most one request per transaction is outstanding, and nobody is asked twice.
 * A timeout, a `notfound` or a disconnection moves on to the next announcer.
 */
export class Downloads implements Task<TxEntry | undefined> {
  readonly #clock: Clock;
  readonly #txStore: TxStore;
  readonly #node: Downloader;
  /** One timer watches all deadlines: nearly every request is answered long before its own would fire. */
  #sweepArmedInLife = -1;

  constructor(clock: Clock, txStore: TxStore, node: Downloader) {
    this.#clock = clock;
    this.#txStore = txStore;
    this.#node = node;
  }

  announced(entry: TxEntry, peer: Neighbour): void {
    const delayMs = this.#node.hooks?.requestDelayMs?.(peer) ?? 0;
    if (delayMs === 0 && !entry.requestedFrom) {
      this.#request(entry, peer);
      return;
    }
    const readyMs = this.#clock.now() + checkedDelay(delayMs, 'requestDelayMs');
    entry.waiting ??= [];
    entry.waiting.push({ peer, readyMs });
    if (delayMs > 0) this.#clock.schedule(readyMs, this, entry, this.#node.life);
  }

  /** The peer will not deliver. */
  failed(entry: TxEntry, peer: Neighbour): void {
    if (entry.requestedFrom === peer) entry.requestedFrom = undefined;
    entry.waiting = entry.waiting?.filter((announcer) => announcer.peer !== peer);
    this.#askNext(entry);
  }

  fire(entry: TxEntry | undefined, life: number): void {
    if (life !== this.#node.life) return;
    if (entry) this.#askNext(entry);
    else this.#sweep();
  }

  #askNext(entry: TxEntry): void {
    if (entry.requestedFrom || entry.state === 'mempool' || entry.state === 'forgotten') return;
    if (!entry.waiting?.length) {
      if (entry.state === 'wanted') this.#txStore.forget(entry);
      return;
    }
    // Clocks round to the nanosecond, so a timer may fire a hair before the time that it was set for.
    const nowMs = this.#clock.now() + 1e-6;
    const ready = entry.waiting.filter(({ readyMs }) => readyMs <= nowMs).map(({ peer }) => peer);
    if (ready.length === 0) return;
    const chosen = (this.#node.hooks?.chooseAnnouncer?.(ready) ?? ready[0]) as Neighbour;
    if (!ready.includes(chosen))
      throw new PolicyError('chooseAnnouncer must return one of the peers that it is given.');
    entry.waiting = entry.waiting.filter(({ peer }) => peer !== chosen);
    this.#request(entry, chosen);
  }

  #request(entry: TxEntry, peer: Neighbour): void {
    const timeoutMs = checkedDelay(this.#node.hooks?.requestTimeoutMs ?? DEFAULT_TIMEOUT_MS, 'requestTimeoutMs');
    entry.requestedFrom = peer;
    entry.requestDeadlineMs = this.#clock.now() + timeoutMs;
    this.#armSweep(entry.requestDeadlineMs);
    Neighbour.linkOf(peer).send(requestFor(entry.txid));
  }

  #armSweep(dueMs: number): void {
    const { life } = this.#node;
    if (this.#sweepArmedInLife === life) return;
    this.#sweepArmedInLife = life;
    this.#clock.schedule(dueMs, this, undefined, life);
  }

  #sweep(): void {
    const nowMs = this.#clock.now() + 1e-6;
    let nextMs = Number.POSITIVE_INFINITY;
    for (const entry of this.#txStore.all()) {
      if (entry.requestedFrom && entry.requestDeadlineMs <= nowMs) this.failed(entry, entry.requestedFrom);
      if (entry.requestedFrom) nextMs = Math.min(nextMs, entry.requestDeadlineMs);
    }
    this.#sweepArmedInLife = -1;
    if (Number.isFinite(nextMs)) this.#armSweep(Math.max(nextMs, nowMs + SWEEP_GAP_MS));
  }
}

export function checkedDelay(delayMs: number, where: string): number {
  if (typeof delayMs === 'number' && delayMs >= 0 && delayMs < Number.POSITIVE_INFINITY) return delayMs;
  throw new PolicyError(`${where} needs a delay of 0 or more milliseconds, but got ${String(delayMs)}.`);
}

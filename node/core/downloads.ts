import { requestFor } from '../wire/messages.js';
import type { Clock, Life, Task } from './environment.js';
import { type Holding, Neighbour } from './holding.js';
import type { Holdings } from './holdings.js';
import { PolicyError, type Relay } from './policy.js';

const DEFAULT_TIMEOUT_MS = 60_000;
/** A peer that stalls many requests cannot make the node look through its holdings more often than this. */
const SWEEP_GAP_MS = 100;

interface Downloader extends Life {
  readonly hooks: Relay | undefined;
}

/**
 * Fetches announced transactions. At most one request per transaction is outstanding, and nobody is asked twice.
 * A timeout, a `notfound` or a disconnection moves on to the next announcer.
 */
export class Downloads implements Task<Holding | undefined> {
  readonly #clock: Clock;
  readonly #holdings: Holdings;
  readonly #node: Downloader;
  /** One timer watches all deadlines: nearly every request is answered long before its own would fire. */
  #sweepArmedInLife = -1;

  constructor(clock: Clock, holdings: Holdings, node: Downloader) {
    this.#clock = clock;
    this.#holdings = holdings;
    this.#node = node;
  }

  announced(holding: Holding, peer: Neighbour): void {
    const delayMs = this.#node.hooks?.requestDelayMs?.(peer) ?? 0;
    if (delayMs === 0 && !holding.requestedFrom) {
      this.#request(holding, peer);
      return;
    }
    const readyMs = this.#clock.now() + checkedDelay(delayMs, 'requestDelayMs');
    holding.waiting ??= [];
    holding.waiting.push({ peer, readyMs });
    if (delayMs > 0) this.#clock.schedule(readyMs, this, holding, this.#node.life);
  }

  /** The peer will not deliver. */
  failed(holding: Holding, peer: Neighbour): void {
    if (holding.requestedFrom === peer) holding.requestedFrom = undefined;
    holding.waiting = holding.waiting?.filter((announcer) => announcer.peer !== peer);
    this.#askNext(holding);
  }

  fire(holding: Holding | undefined, life: number): void {
    if (life !== this.#node.life) return;
    if (holding) this.#askNext(holding);
    else this.#sweep();
  }

  #askNext(holding: Holding): void {
    if (holding.requestedFrom || holding.state === 'mempool' || holding.state === 'forgotten') return;
    if (!holding.waiting?.length) {
      if (holding.state === 'wanted') this.#holdings.forget(holding);
      return;
    }
    // Clocks round to the nanosecond, so a timer may fire a hair before the time that it was set for.
    const nowMs = this.#clock.now() + 1e-6;
    const ready = holding.waiting.filter(({ readyMs }) => readyMs <= nowMs).map(({ peer }) => peer);
    if (ready.length === 0) return;
    const chosen = (this.#node.hooks?.chooseAnnouncer?.(ready) ?? ready[0]) as Neighbour;
    if (!ready.includes(chosen))
      throw new PolicyError('chooseAnnouncer must return one of the peers that it is given.');
    holding.waiting = holding.waiting.filter(({ peer }) => peer !== chosen);
    this.#request(holding, chosen);
  }

  #request(holding: Holding, peer: Neighbour): void {
    const timeoutMs = checkedDelay(this.#node.hooks?.requestTimeoutMs ?? DEFAULT_TIMEOUT_MS, 'requestTimeoutMs');
    holding.requestedFrom = peer;
    holding.requestDeadlineMs = this.#clock.now() + timeoutMs;
    this.#armSweep(holding.requestDeadlineMs);
    Neighbour.linkOf(peer).send(requestFor(holding.txid));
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
    for (const holding of this.#holdings.all()) {
      if (holding.requestedFrom && holding.requestDeadlineMs <= nowMs) this.failed(holding, holding.requestedFrom);
      if (holding.requestedFrom) nextMs = Math.min(nextMs, holding.requestDeadlineMs);
    }
    this.#sweepArmedInLife = -1;
    if (Number.isFinite(nextMs)) this.#armSweep(Math.max(nextMs, nowMs + SWEEP_GAP_MS));
  }
}

export function checkedDelay(delayMs: number, where: string): number {
  if (typeof delayMs === 'number' && delayMs >= 0 && delayMs < Number.POSITIVE_INFINITY) return delayMs;
  throw new PolicyError(`${where} needs a delay of 0 or more milliseconds, but got ${String(delayMs)}.`);
}

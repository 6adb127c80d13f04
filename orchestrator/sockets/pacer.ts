import type { Load } from './load.js';

/** The pacer aims this far inside the tolerance. */
const TARGET_SHARE = 0.55;
/** Wall time per hop: what to assume of cold processes, and the best that system timers allow. */
const COLD_HOP_MS = 20;
const BEST_HOP_MS = 0.7;
const TOP_GROWTH = 1.4;
const THROUGHPUT_GROWTH = 1.15;
const DEEPEST_CUT = 0.3;
/** Below this a run would never end, and it is better to end as distorted. */
const LEAST_SHARE = 0.02;
export const MAX_SPEED_UP = 2;

/** A choice of speed, and the messages per wall second that were expected of it. */
export interface Pace {
  readonly speed: number;
  readonly demand: number;
}

/**
 * Finds the fastest speed that keeps time. Two limits hold it down: the messages a second that the machine carries,
 * and the speed at which even an idle machine's delays grow too large. Measured delays move whichever was binding.
 */
export class Pacer {
  readonly #load: Pick<Load, 'messagesBy'>;
  readonly #targetMs: number;
  readonly #leastThroughput: number;
  #throughput: number;
  #top: number;

  /** `throughput` is a first guess. */
  constructor(load: Pick<Load, 'messagesBy'>, toleranceMs: number, throughput: number) {
    this.#load = load;
    this.#targetMs = TARGET_SHARE * toleranceMs;
    this.#throughput = throughput;
    this.#leastThroughput = LEAST_SHARE * throughput;
    this.#top = this.#targetMs / COLD_HOP_MS;
  }

  get top(): number {
    return this.#top;
  }

  /** `hopMs` was measured under `pace`, and `overallMs` over the run so far. */
  learn(pace: Pace, hopMs: number, overallMs: number): void {
    // What the run has lost so far is won back by aiming lower.
    const aimMs = this.#targetMs * Math.max(0.4, Math.min(1, 2 - overallMs / this.#targetMs));
    const change = Math.sqrt(aimMs / hopMs);
    if (change >= 1) {
      this.#top = Math.min(
        Math.max(this.#top, pace.speed * Math.min(change, TOP_GROWTH)),
        this.#targetMs / BEST_HOP_MS,
      );
      this.#throughput = Math.max(this.#throughput, pace.demand * Math.min(change, THROUGHPUT_GROWTH));
      return;
    }
    const cut = Math.max(change, DEEPEST_CUT);
    if (pace.demand / this.#throughput >= pace.speed / this.#top) {
      this.#throughput = Math.max(this.#leastThroughput, Math.min(this.#throughput, pace.demand * cut));
    } else this.#top = Math.max((LEAST_SHARE * this.#targetMs) / COLD_HOP_MS, Math.min(this.#top, pace.speed * cut));
  }

  /** The pace for `wallMs` of wall time from the policy time `fromMs`, given when transactions start. */
  choose(startsMs: readonly number[], fromMs: number, wallMs: number, speedBefore: number): Pace {
    const sentBy = (timeMs: number): number =>
      startsMs.reduce((total, startMs) => total + this.#load.messagesBy(timeMs - startMs), 0);
    const before = sentBy(fromMs);
    const paceAt = (speed: number): Pace => ({
      speed,
      demand: (1000 * (sentBy(fromMs + speed * wallMs) - before)) / wallMs,
    });
    let pace = paceAt(Math.min(this.#top, MAX_SPEED_UP * speedBefore));
    for (let tries = 0; tries < 40 && pace.demand > this.#throughput; tries++) {
      pace = paceAt(pace.speed * Math.min(0.97, Math.sqrt(this.#throughput / pace.demand)));
    }
    return pace;
  }
}

import { BURST_SHARE } from './fidelity.js';
import type { Load } from './load.js';

/** The pacer aims this far inside the tolerance. */
const TARGET_SHARE = 0.55;
/** Wall time per hop: what to assume of cold processes, and the best that system timers allow. */
const COLD_HOP_MS = 20;
const BEST_HOP_MS = 0.7;
/** The share by which a limit moves per unit of error: until it is first found too high, and from then on. */
const GAINS = { bold: 0.2, careful: 0.06, most: 0.6 };
/** While hops are short the top speed's gain grows, to hurry a run's idle end. The gain of throughput does not. */
const TOP_REGAIN = 1.4;
const DEEPEST_CUT = 0.3;
/** One second of overload can distort a run, so it starts at this share of the guessed throughput. */
const TRUSTED_SHARE = 0.3;
/** Below this a run would never end, and it is better to end as distorted. */
const LEAST_SHARE = 0.02;
/** A change of speed can come late, so a load that is this many windows away counts too, at this weight. */
const FAR = { windows: 4, weight: 0.7 };

/** A choice of speed, and the messages per wall second that were expected of it. */
export interface Pace {
  readonly speed: number;
  readonly demand: number;
}

/** A bound that is moved by how the machine fared at the value in use. */
class Limit {
  value: number;
  #least: number;
  #most: number;
  readonly #regain: number;
  #gain = GAINS.bold;

  constructor(guess: number, most: number, regain: number) {
    this.#regain = regain;
    this.value = guess;
    this.#least = LEAST_SHARE * guess;
    this.#most = most;
  }

  scale(factor: number): void {
    this.value *= factor;
    this.#least *= factor;
    this.#most *= factor;
  }

  /** `error` is the hop's excess over its aim, as a share. Moves are linear in it, so rare long stalls count in full. */
  move(used: number, error: number): void {
    const next =
      used * Math.max(DEEPEST_CUT, Math.exp(-(error > 0 ? Math.min(this.#gain, GAINS.bold) : this.#gain) * error));
    // A value in use above the limit dates from before a cut, which one good interval must not undo.
    if (error < 0 && used <= this.value) this.value = Math.min(this.#most, Math.max(this.value, next));
    else if (error > 0) this.value = Math.max(this.#least, Math.min(this.value, next));
    if (error > 0) this.#gain = GAINS.careful;
    else if (error < -0.4) this.#gain = Math.min(GAINS.most, this.#gain * this.#regain);
  }
}

/**
 * Finds the fastest speed that keeps time. Two limits hold it down: the messages a second that the machine carries,
 * and the speed at which even an idle machine's delays grow too large. Long delays lower whichever was binding.
 */
export class Pacer {
  readonly #load: Pick<Load, 'messagesBy'>;
  #targetMs: number;
  readonly #throughput: Limit;
  readonly #top: Limit;

  /** `throughput` is a first guess. */
  constructor(load: Pick<Load, 'messagesBy'>, toleranceMs: number, throughput: number) {
    this.#load = load;
    this.#targetMs = TARGET_SHARE * toleranceMs;
    this.#throughput = new Limit(TRUSTED_SHARE * throughput, Number.POSITIVE_INFINITY, 1);
    this.#top = new Limit(this.#targetMs / COLD_HOP_MS, this.#targetMs / BEST_HOP_MS, TOP_REGAIN);
  }

  get top(): number {
    return this.#top.value;
  }

  /** A hop's wall time stays what it was, so the top speed follows the tolerance. */
  setTolerance(toleranceMs: number): void {
    this.#top.scale((TARGET_SHARE * toleranceMs) / this.#targetMs);
    this.#targetMs = TARGET_SHARE * toleranceMs;
  }

  /** `hopMs` was measured under `pace`, and `overallMs` over the run so far. */
  learn(pace: Pace, hopMs: number, overallMs: number): void {
    const [speed, demand] = [pace.speed, this.#strain(pace)];
    // What the run has lost so far is won back by aiming lower.
    const aimShare = Math.max(0.4, Math.min(1, 3 - (2 * overallMs) / this.#targetMs));
    // No slowing down shortens the wait for a burst of timers.
    const burstMs = (BURST_SHARE / TARGET_SHARE) * this.#targetMs;
    const error = Math.max(0, hopMs - burstMs) / (aimShare * (this.#targetMs - burstMs)) - 1;
    const loaded = demand / this.#throughput.value >= speed / this.#top.value;
    if (error < 0 || loaded) this.#throughput.move(demand, error);
    if (error < 0 || !loaded) this.#top.move(speed, error);
  }

  /** The pace for `wallMs` of wall time from the policy time `fromMs`, given when transactions start. */
  choose(startsMs: readonly number[], fromMs: number, wallMs: number, mostSpeed: number): Pace {
    const sentBy = (timeMs: number): number =>
      startsMs.reduce((total, startMs) => total + this.#load.messagesBy(timeMs - startMs), 0);
    const before = sentBy(fromMs);
    const demandOver = (spanMs: number, speed: number): number =>
      (1000 * (sentBy(fromMs + speed * spanMs) - before)) / spanMs;
    const paceAt = (speed: number): Pace => ({
      speed,
      demand: Math.max(demandOver(wallMs, speed), FAR.weight * demandOver(FAR.windows * wallMs, speed)),
    });
    let pace = paceAt(Math.min(this.top, mostSpeed));
    for (let tries = 0; tries < 40 && this.#strain(pace) > this.#throughput.value; tries++) {
      pace = paceAt(pace.speed * Math.min(0.97, Math.sqrt(this.#throughput.value / this.#strain(pace))));
    }
    return pace;
  }

  /** A busy machine's queues cost more policy time at a higher speed, so there it may carry less. */
  #strain({ speed, demand }: Pace): number {
    return demand * (1 + speed / this.top);
  }
}

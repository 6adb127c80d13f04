/** No estimate comes sooner. */
const LEAST_MS = 3000;
/** Until this much is done, an estimate needs two stretches in a row whose paces differ by less than this factor. */
const STEADY = { untilShare: 0.25, factor: 1.5 };
const MOST_SAMPLES = 256;

interface Sample {
  readonly atMs: number;
  readonly share: number;
}

/** Estimates the rest of a job. Most start slowly, so the first third of the time so far does not count. */
export class TimeLeft {
  #samples: Sample[] = [];
  #now: Sample | undefined;
  #gapMs = 100;

  add(atMs: number, share: number): void {
    this.#now = { atMs, share };
    if (atMs < (this.#samples.at(-1)?.atMs ?? Number.NEGATIVE_INFINITY) + this.#gapMs) return;
    if (this.#samples.push(this.#now) < MOST_SAMPLES) return;
    this.#samples = this.#samples.filter((_sample, place) => place % 2 === 0);
    this.#gapMs *= 2;
  }

  /** From the latest sample on. Nothing while the pace has not settled. */
  estimateMs(): number | undefined {
    const now = this.#now;
    if (!now) return undefined;
    const { atMs, share } = now;
    const elapsedMs = atMs - this.#samples[0].atMs;
    if (elapsedMs < LEAST_MS) return undefined;
    const [first, second] = [this.#before(atMs - (2 * elapsedMs) / 3), this.#before(atMs - elapsedMs / 3)];
    const [earlier, later, pace] = [paceOf(first, second), paceOf(second, now), paceOf(first, now)];
    const steady = later < STEADY.factor * earlier && earlier < STEADY.factor * later;
    return pace > 0 && (steady || share >= STEADY.untilShare) ? (1 - share) / pace : undefined;
  }

  #before(timeMs: number): Sample {
    return this.#samples.findLast(({ atMs }) => atMs <= timeMs) as Sample;
  }
}

function paceOf(from: Sample, to: Sample): number {
  return (to.share - from.share) / (to.atMs - from.atMs);
}

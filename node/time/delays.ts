const SMALLEST_MS = 0.001;
const BUCKETS_PER_OCTAVE = 4;
const BUCKETS = 32 * BUCKETS_PER_OCTAVE;

export interface DelaysData {
  readonly sumMs: number;
  /** Pairs of a bucket and its count. */
  readonly counts: readonly number[];
}

/** A histogram of delays, in fixed memory. Quantiles are rounded up, by less than a fifth. */
export class Delays {
  count = 0;
  #sumMs = 0;
  readonly #counts = new Float64Array(BUCKETS);

  get meanMs(): number {
    return this.count === 0 ? 0 : this.#sumMs / this.count;
  }

  add(ms: number): void {
    const bucket = ms > SMALLEST_MS ? Math.ceil(BUCKETS_PER_OCTAVE * Math.log2(ms / SMALLEST_MS)) : 0;
    this.#counts[Math.min(bucket, BUCKETS - 1)]++;
    this.#sumMs += Math.max(0, ms);
    this.count++;
  }

  merge({ sumMs, counts }: DelaysData): void {
    this.#sumMs += sumMs;
    for (let at = 0; at < counts.length; at += 2) {
      this.#counts[counts[at]] += counts[at + 1];
      this.count += counts[at + 1];
    }
  }

  quantileMs(share: number): number {
    if (this.count === 0) return 0;
    let bucket = 0;
    for (let seen = this.#counts[0]; seen < share * this.count; ) seen += this.#counts[++bucket];
    return SMALLEST_MS * 2 ** (bucket / BUCKETS_PER_OCTAVE);
  }

  /** Hands over what was added, and starts empty. */
  drain(): DelaysData {
    const counts: number[] = [];
    for (let bucket = 0; this.count > 0; bucket++) {
      if (this.#counts[bucket] === 0) continue;
      counts.push(bucket, this.#counts[bucket]);
      this.count -= this.#counts[bucket];
      this.#counts[bucket] = 0;
    }
    const data = { sumMs: this.#sumMs, counts };
    this.#sumMs = 0;
    return data;
  }
}

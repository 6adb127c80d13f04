/**
 * The states of a node's receipt time. Time is counted in diffusion's mean delays.
 *
 * State 0 is the instant at which the grid starts, the states after it are bins, and the last state is "not by
 * the horizon". A node that receives in a bin relays from its middle. That makes a process in its own right, whose
 * chances sum to exactly 1: a hub multiplies thousands of messages, and any shortfall in them with it.
 */
export class Grid {
  readonly states: number;
  readonly horizon: number;
  readonly widths: Float64Array;
  /** Per state, the chance that a link stays unused for half of its width. */
  readonly halfIdle: Float64Array;
  /** Per state, the prior weight of the broadcast. */
  readonly start: Float64Array;
  readonly #begins: Float64Array;
  readonly #silences = new Map<number, Float64Array>();

  /** `edges` rise from the grid's start to the horizon. */
  constructor(edges: readonly number[], startKnown: boolean) {
    this.states = edges.length + 1;
    this.horizon = edges[edges.length - 1];
    this.#begins = Float64Array.of(edges[0], ...edges);
    this.widths = this.#begins.map((begin, state) => (state < edges.length ? edges[state] - begin : 0));
    this.halfIdle = this.widths.map((width) => Math.exp(-width / 2));
    this.start = startKnown ? this.widths.map((_, state) => (state === 0 ? 1 : 0)) : this.widths;
  }

  /** Per state, the chance that a node leaves `supernodeLinks` links unused up to the horizon. The array is shared. */
  silence(supernodeLinks: number): Float64Array {
    let chances = this.#silences.get(supernodeLinks);
    if (!chances) {
      chances = this.report(supernodeLinks, this.horizon);
      chances[this.states - 1] = 1;
      this.#silences.set(supernodeLinks, chances);
    }
    return chances;
  }

  /** The evidence of a link on which a node never told a spy that has held the transaction since `reached`. */
  silenceBesideSpy(reached: number): { open: Float64Array; missed: Float64Array } {
    const spyIdle = (time: number): number => Math.exp(-Math.max(0, time - reached));
    const open = new Float64Array(this.states);
    const missed = this.#begins.map((begin, state) => {
      const end = begin + this.widths[state];
      const middle = (begin + end) / 2;
      const bothHold = Math.min(this.horizon, Math.max(middle, reached));
      // Once both hold it, either neither uses the link or, at even odds, the spy is first.
      const untold = (Math.exp(middle - bothHold) * (1 + Math.exp(-2 * (this.horizon - bothHold)))) / 2;
      open[state] = spyIdle(end) * untold + spyIdle(begin) - spyIdle(end);
      return spyIdle(end) * untold;
    });
    return { open, missed };
  }

  /** Per state, the density of a first report at `time`, but for a constant factor. */
  report(supernodeLinks: number, time: number): Float64Array {
    return this.#begins.map((begin, state) => {
      const width = this.widths[state];
      if (width === 0) return state === 0 ? Math.exp(-supernodeLinks * (time - begin)) : 0;
      const span = Math.min(width, time - begin);
      if (span <= 0) return 0;
      if (supernodeLinks === 0) return span / width;
      return (
        (Math.exp(-supernodeLinks * (time - begin - span)) * -Math.expm1(-supernodeLinks * span)) /
        (supernodeLinks * width)
      );
    });
  }

  /**
   * Crosses a link against the direction of relay. Given the likelihood of the far side per state of the far
   * node, it writes that likelihood per state of the near node. The two arrays may be the same.
   */
  acrossLink(far: Float64Array, near: Float64Array): void {
    let later = far[this.states - 1];
    near[this.states - 1] = later;
    for (let state = this.states - 2; state >= 0; state--) {
      const half = this.halfIdle[state];
      const here = far[state];
      near[state] = half * later + (1 - half) * here;
      later = half * half * later + (1 - half * half) * here;
    }
  }

  /** Per state of a node, the chance that no report comes from an endless tree behind one of its links. */
  silentBranch(children: number, supernodeLinks: number): Float64Array {
    const silence = this.silence(supernodeLinks);
    const branch = new Float64Array(this.states).fill(1);
    for (let depth = 0; depth < 12; depth++) {
      this.acrossLink(
        branch.map((chance, state) => silence[state] * chance ** children),
        branch,
      );
    }
    return branch;
  }
}

/**
 * Edges of `bins` bins from `from` to `to`. Half of them are spent evenly and half close in on `to`, down to the
 * scale `burst`: once a hub has the transaction, the remaining reports come within a moment.
 */
export function edgesClosingIn(from: number, to: number, bins: number, burst: number): number[] {
  const span = to - from;
  if (span <= 0) return [to];
  const shareAfter = (before: number): number =>
    (before / span + Math.log1p(before / burst) / Math.log1p(span / burst)) / 2;
  const edges = [from];
  for (let bin = bins - 1; bin > 0; bin--) {
    let [low, high] = [0, span];
    for (let halving = 0; halving < 30; halving++) {
      const middle = (low + high) / 2;
      if (shareAfter(middle) < bin / bins) low = middle;
      else high = middle;
    }
    edges.push(to - high);
  }
  return [...edges, to];
}

/** Scales `values` so that the largest is 1, and returns the logarithm of the factor that was taken out. */
export function rescale(values: Float64Array): number {
  let largest = 0;
  for (let state = 0; state < values.length; state++) if (values[state] > largest) largest = values[state];
  if (largest < 1e-300) {
    values.fill(0);
    return Number.NEGATIVE_INFINITY;
  }
  const factor = 1 / largest;
  for (let state = 0; state < values.length; state++) values[state] *= factor;
  return Math.log(largest);
}

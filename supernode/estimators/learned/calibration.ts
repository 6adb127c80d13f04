/**
 * A candidate's gap is how far its score lies below the best. The logarithm of its probability falls with the gap,
 * at a slope of its own between each two knots. One slope for all would not do: a network tends to be too sure between
 * the two best candidates, and too unsure about the rest.
 */
export const GAP_KNOTS = [0, 0.75, 1.5, 3, 6];

/** Slopes stay positive, so calibration never changes the order of the suspects. */
const SLOPES = { least: 0.05, most: 3 };
/** The weight of the belief that the network is right as it is, which settles the slopes that few spreads bear on. */
const PRIOR_WEIGHT = 4;
const ROUNDS = 12;
/** Candidates whose gaps differ by less than this are fitted as one. */
const BIN_WIDTH = 0.25;
const BINS = 120;

/** One held-out spread: its source's gap, and the gaps of all candidates in bins. */
export interface GapSample {
  readonly sourceGap: number;
  readonly bins: readonly { readonly gap: number; readonly count: number }[];
}

function partOf(gap: number, knot: number): number {
  return Math.max(0, Math.min(gap, GAP_KNOTS[knot + 1] ?? gap) - GAP_KNOTS[knot]);
}

/** A candidate's probability, as a multiple of the best one's. */
export function weightOf(gap: number, slopes: readonly number[]): number {
  let penalty = 0;
  for (let knot = 0; knot < slopes.length; knot++) penalty += slopes[knot] * partOf(gap, knot);
  return Math.exp(-penalty);
}

export function gapSample(gaps: Float64Array, source: number): GapSample {
  const bins = Array.from({ length: BINS }, () => ({ gap: 0, count: 0 }));
  for (const gap of gaps) {
    const bin = bins[Math.ceil(gap / BIN_WIDTH)];
    if (bin) bin.gap += (gap - bin.gap) / ++bin.count;
  }
  return { sourceGap: Math.min(gaps[source], BINS * BIN_WIDTH), bins: bins.filter(({ count }) => count > 0) };
}

/** The slopes under which the sources are likeliest. The loss is convex, and is lowered by Newton steps in turn. */
export function fitSlopes(samples: readonly GapSample[]): number[] {
  const slopes = GAP_KNOTS.map(() => 1);
  // Per bin its count, and then its gap's part at each knot, which `weightOf` would work out again at every turn.
  const tables = samples.map(({ bins }) =>
    Float64Array.from(bins.flatMap(({ gap, count }) => [count, ...slopes.map((_, knot) => partOf(gap, knot))])),
  );
  for (let turn = 0; turn < ROUNDS * slopes.length; turn++) {
    const knot = turn % slopes.length;
    let gradient = PRIOR_WEIGHT * (slopes[knot] - 1);
    let curvature = PRIOR_WEIGHT;
    for (const [sample, table] of tables.entries()) {
      let total = 0;
      let sum = 0;
      let squares = 0;
      for (let at = 0; at < table.length; at += 1 + slopes.length) {
        let penalty = 0;
        for (let other = 0; other < slopes.length; other++) penalty += slopes[other] * table[at + 1 + other];
        const weight = table[at] * Math.exp(-penalty);
        const part = table[at + 1 + knot];
        total += weight;
        sum += weight * part;
        squares += weight * part * part;
      }
      gradient += partOf(samples[sample].sourceGap, knot) - sum / total;
      curvature += squares / total - (sum / total) ** 2;
    }
    const step = Math.max(-0.3, Math.min(0.3, gradient / curvature));
    slopes[knot] = Math.max(SLOPES.least, Math.min(SLOPES.most, slopes[knot] - step));
  }
  return slopes;
}

// One arm less another, taken transaction by transaction.

import { criticalValue } from '../stats/intervals.js';
import { type Dependence, Mean } from '../stats/mean.js';
import type { Measurement } from './measure.js';
import type { Difference } from './result.js';

type Credits = Pick<Measurement, 'sources' | 'credits'>;
type Deliveries = Pick<Measurement, 'sources' | 'reached' | 'reachable'>;

/** The mean of `gapOf` over transactions that two arms share, with an interval that leaves `tail` on each side. */
function paired(
  sources: Int32Array,
  gapOf: (tx: number) => number,
  weightOf: (tx: number) => number,
  dependence: Dependence,
  tail: number,
): Difference {
  const mean = new Mean(dependence);
  let weight = 0;
  let widest = 0;
  for (const [tx, source] of sources.entries()) {
    if (weightOf(tx) === 0) continue;
    mean.add(tx, source, gapOf(tx), weightOf(tx));
    weight += weightOf(tx);
    widest = Math.max(widest, Math.abs(gapOf(tx)));
  }
  if (weight === 0) return { value: 0, low: 0, high: 0 };
  const { variance, units } = mean.uncertainty;
  // As if the widest gap had come once more in each direction, so that a few equal gaps prove nothing.
  const doubt = 2 * (widest > 0 ? widest / weight : 1 / mean.count) ** 2;
  const half = criticalValue(tail, units - 1) * Math.sqrt(variance + doubt);
  return { value: mean.value, low: Math.max(-1, mean.value - half), high: Math.min(1, mean.value + half) };
}

/**
 * The arm's strongest estimator less the reference's. Which is the strongest is itself uncertain, so the bounds are
 * taken over all pairs. Each then fails at most `tail` times the number of estimators of the time.
 */
export function detectionDifference(
  arm: Credits,
  reference: Credits,
  dependence: Dependence,
  tail: number,
  counts: (tx: number) => boolean = () => true,
): Difference {
  const pairs = arm.credits.map((own) =>
    reference.credits.map((other) =>
      paired(
        arm.sources,
        (tx) => own[tx] - other[tx],
        (tx) => Number(counts(tx)),
        dependence,
        tail,
      ),
    ),
  );
  const strongest = (key: keyof Difference): number =>
    Math.max(...pairs.map((row) => Math.min(...row.map((pair) => pair[key]))));
  const high = Math.min(...reference.credits.map((_, other) => Math.max(...pairs.map((row) => row[other].high))));
  return { value: strongest('value'), low: strongest('low'), high };
}

export function deliveryDifference(
  arm: Deliveries,
  reference: Deliveries,
  dependence: Dependence,
  tail: number,
): Difference {
  const gapOf = (tx: number): number => arm.reached[tx] - reference.reached[tx];
  return paired(arm.sources, gapOf, (tx) => arm.reachable[tx], dependence, tail);
}

// One arm less another, taken transaction by transaction.

import { criticalValue, type Rate } from '../../stats/intervals.js';
import { type Dependence, Mean } from '../../stats/mean.js';
import type { Measurement } from '../measure/measure.js';
import type { Difference } from '../result.js';

type Credits = Pick<Measurement, 'sources' | 'credits'>;
type Deliveries = Pick<Measurement, 'sources' | 'reached' | 'reachable'>;

export const UNKNOWN: Difference = { value: 0, low: -1, high: 1 };

/** The mean of `gapOf` over transactions that two arms share, with an interval that leaves `tail` on each side. */
function paired(
  sources: readonly number[],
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
  if (weight === 0) return UNKNOWN;
  const { variance, units } = mean.uncertainty;
  if (units < 2) return { ...UNKNOWN, value: mean.value };
  // As if the widest gap had come once more in each direction, so that a few equal gaps prove nothing.
  const doubt = Math.SQRT2 * (widest > 0 ? widest / weight : 1 / mean.count);
  const half = Math.hypot(
    criticalValue(tail, units - 1) * Math.sqrt(variance),
    criticalValue(tail, mean.count - 1) * doubt,
  );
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
  const weightOf = (tx: number): number => Number(counts(tx));
  const pairs = arm.credits.map((own) =>
    reference.credits.map((other) => paired(arm.sources, (tx) => own[tx] - other[tx], weightOf, dependence, tail)),
  );
  const strongest = (key: keyof Difference): number =>
    Math.max(...pairs.map((row) => Math.min(...row.map((pair) => pair[key]))));
  const high = Math.min(...reference.credits.map((_, other) => Math.max(...pairs.map((row) => row[other].high))));
  return { value: strongest('value'), low: strongest('low'), high };
}

/** The strongest estimator's detection among some of an arm's transactions, with its 95 % interval and its place. */
export function detectionAmong(
  arm: Credits,
  dependence: Dependence,
  counts: (tx: number) => boolean,
): Rate & { estimator: number } {
  const rates = arm.credits.map((credits, estimator) => {
    const mean = new Mean(dependence);
    for (const [tx, source] of arm.sources.entries()) if (counts(tx)) mean.add(tx, source, credits[tx]);
    return { estimator, ...(mean.count === 0 ? { detection: 0, low: 0, high: 1 } : mean.rate()) };
  });
  return rates.sort((a, b) => b.detection - a.detection)[0];
}

/** How much more of the reachable nodes the arm misses. One that stopped early has flooded only its first transactions. */
export function lossDifference(
  arm: Deliveries,
  reference: Deliveries,
  dependence: Dependence,
  tail: number,
): Difference {
  const sources = arm.sources.slice(0, reference.sources.length);
  if (sources.every((_, tx) => arm.reachable[tx] === 0)) return { value: 0, low: 0, high: 0 };
  const missed = ({ reached, reachable }: Deliveries, tx: number): number => reachable[tx] - reached[tx];
  const gapOf = (tx: number): number => missed(arm, tx) - missed(reference, tx);
  return paired(sources, gapOf, (tx) => arm.reachable[tx], dependence, tail);
}

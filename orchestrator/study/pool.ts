// From each graph's scores to a cell's. The graph is the unit, so an interval covers the variation between graphs.

import type { RunSummary } from '../scoring/summary.js';
import { criticalValue, wilson } from '../stats/intervals.js';
import type { Layout } from './layout.js';
import type { Estimate, StudyCell } from './result.js';

/** Student's interval over the graphs. One graph has only its own. */
function pooled(each: readonly { mean: number; low: number | null; high: number | null }[]): Estimate {
  const count = each.length;
  const mean = each.reduce((sum, one) => sum + one.mean, 0) / count;
  if (count === 1) return { mean, low: each[0].low ?? mean, high: each[0].high ?? mean };
  const variance = each.reduce((sum, one) => sum + (one.mean - mean) ** 2, 0) / (count - 1);
  const half = criticalValue(0.025, count - 1) * Math.sqrt(variance / count);
  return { mean, low: Math.max(0, mean - half), high: mean + half };
}

export function poolCell({ policy, values }: Layout['cells'][0], summaries: readonly RunSummary[]): StudyCell {
  const [{ transactions, estimators: first }] = summaries;
  const sent = transactions * summaries.length;
  const rates = Object.keys(first).map((estimator) => {
    const { mean, low, high } = pooled(
      summaries.map(({ estimators }) => ({ ...estimators[estimator], mean: estimators[estimator].detection ?? 0 })),
    );
    // A few graphs can agree by chance, but never more closely than their transactions allow.
    const least = wilson(mean * sent, sent);
    return [
      estimator,
      { detection: mean, low: Math.min(low, least.low), high: Math.min(1, Math.max(high, least.high)) },
    ] as const;
  });
  const [[estimator, strongest]] = rates.toSorted(([, a], [, b]) => b.detection - a.detection);
  const isWhole = summaries.every(({ bytes }) => bytes !== null);
  const over = (key: 'reach90Ms' | 'bytes'): Estimate | null => {
    const known = summaries.flatMap((summary) => summary[key] ?? []);
    return isWhole && known.length > 0 ? pooled(known) : null;
  };
  const plain = (text: string): string | number => (/^-?(\d+\.?\d*|\.\d+)(e-?\d+)?$/.test(text) ? Number(text) : text);
  return {
    policy,
    values: Object.fromEntries(Object.entries(values).map(([key, text]) => [key, plain(text)])),
    graphs: summaries.length,
    transactions,
    estimator,
    ...strongest,
    estimators: Object.fromEntries(rates),
    delivery: isWhole ? summaries.reduce((sum, { delivery }) => sum + (delivery ?? 0), 0) / summaries.length : null,
    reach90Ms: over('reach90Ms'),
    bytes: over('bytes'),
  };
}

// From each graph's scores to a cell's. The graph is the unit, so an interval covers the variation between graphs.

import type { EstimatorScore, RunSummary } from '../scoring/summary.js';
import { criticalValue, type Rate, wilson } from '../stats/intervals.js';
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

/** One graph's detection, and how many senders or transactions it is a share of. */
interface Found extends Pick<EstimatorScore, 'detection' | 'low' | 'high'> {
  readonly count: number;
}

/** The figure that a study takes from a run: that of whole wallets, if it has any. */
export function foundIn({ format }: Layout, { transactions, estimators }: RunSummary, estimator: string): Found {
  const { detection, low, high, wallet } = estimators[estimator];
  const whole = format > 1 && wallet.at(-1);
  return whole ? { ...whole, count: whole.wallets } : { detection, low, high, count: transactions };
}

/** Per role that has a figure on this graph. */
function foundByRole({ wallet, byRole }: EstimatorScore): [string, Found][] {
  return byRole.flatMap((group): [string, Found][] => {
    if (wallet.length === 0) return [[group.role, { ...group, count: group.transactions }]];
    const whole = group.wallet?.find(({ transactions }) => transactions === wallet.at(-1)?.transactions);
    return whole ? [[group.role, { ...whole, count: whole.wallets }]] : [];
  });
}

function pooledRate(each: readonly Found[]): Rate {
  const { mean, low, high } = pooled(each.map((found) => ({ ...found, mean: found.detection ?? 0 })));
  const sent = each.reduce((sum, { count }) => sum + count, 0);
  // A few graphs can agree by chance, but never more closely than their transactions allow.
  const least = wilson(mean * sent, sent);
  return { detection: mean, low: Math.min(low, least.low), high: Math.min(1, Math.max(high, least.high)) };
}

export function poolCell(
  layout: Layout,
  { policy, values }: Layout['cells'][0],
  summaries: readonly RunSummary[],
): StudyCell {
  const [{ transactions, estimators: first }] = summaries;
  const rates = Object.keys(first).map(
    (estimator) => [estimator, pooledRate(summaries.map((summary) => foundIn(layout, summary, estimator)))] as const,
  );
  const [[estimator, strongest]] = rates.toSorted(([, a], [, b]) => b.detection - a.detection);
  const found = layout.format > 1 ? summaries.flatMap(({ estimators }) => foundByRole(estimators[estimator])) : [];
  const byRole = [...new Set(found.map(([role]) => role))].map(
    (role) => [role, pooledRate(found.flatMap(([name, each]) => (name === role ? each : [])))] as const,
  );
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
    ...(byRole.length > 1 && { byRole: Object.fromEntries(byRole) }),
    delivery: isWhole ? summaries.reduce((sum, { delivery }) => sum + (delivery ?? 0), 0) / summaries.length : null,
    reach90Ms: over('reach90Ms'),
    bytes: over('bytes'),
  };
}

export function hasWallets({ estimators }: RunSummary): boolean {
  return Object.values(estimators).some(({ wallet }) => wallet.length > 0);
}

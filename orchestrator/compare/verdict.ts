import { criticalValue } from '../stats/intervals.js';
import { fixed, signed } from '../support/numbers.js';
import type { Difference, PolicyVerdict } from './result.js';

export const ERROR_RATE = 0.05;
/** Delivery may be lower by this much. */
export const DELIVERY_MARGIN = 0.005;
/** Two equal policies stay unclear for ever, so the transactions needed are given for at least this difference. */
const SMALLEST_DIFFERENCE = 0.01;
const POWER = 0.8;

/** A policy less the baseline, at one θ. */
export interface Point {
  readonly theta: number | null;
  readonly detection: Difference;
  readonly delivery: Difference;
  /** Either arm ran on sockets that did not keep time. */
  readonly distorted: boolean;
}

/** Bonferroni's share of the error rate for each end of an interval: at each θ, one per estimator and delivery's. */
export function tailFor(thetas: number, estimators: number): number {
  return ERROR_RATE / (2 * thetas * (estimators + 1));
}

function least(points: readonly Point[], key: (point: Point) => number): Point {
  return points.reduce((best, point) => (key(point) < key(best) ? point : best));
}

const at = ({ theta }: Point): string => (theta === null ? '' : ` at θ = ${theta}`);
const bounds = ({ low, high }: Difference): string => `${signed(low)} to ${signed(high)}`;

function detectionText(point: Point): string {
  const { value } = point.detection;
  return `Detection is ${fixed(Math.abs(value))} ${value < 0 ? 'lower' : 'higher'}${at(point)} (${bounds(point.detection)})`;
}

function deliveryText(point: Point): string {
  return `Delivery is ${fixed(-100 * point.delivery.value, 2)} points lower${at(point)}`;
}

export function verdictOn(points: readonly Point[], transactions: number, tail: number): Omit<PolicyVerdict, 'policy'> {
  const lossy = points.filter(({ delivery }) => delivery.value < -DELIVERY_MARGIN - 1e-12);
  const lost = lossy.length > 0 ? least(lossy, ({ delivery }) => delivery.high) : undefined;
  const exposed = least(points, ({ detection }) => -detection.low);
  const hidden = least(points, ({ detection }) => detection.high);
  if (lost && lost.delivery.high < 0) return { verdict: 'worse', theta: lost.theta, reason: `${deliveryText(lost)}.` };
  if (exposed.detection.low > 0)
    return { verdict: 'worse', theta: exposed.theta, reason: `${detectionText(exposed)}.` };
  if (lost) {
    const transactionsNeeded = needed(lost.delivery, -lost.delivery.value, transactions, tail);
    const reason = `${deliveryText(lost)}, which may be chance. ${settling(transactionsNeeded)} it.`;
    return { verdict: 'unclear', theta: lost.theta, reason, transactionsNeeded };
  }
  if (hidden.detection.high < 0) {
    const { theta } = hidden;
    if (!points.some(({ distorted }) => distorted)) {
      return { verdict: 'better', theta, reason: `${detectionText(hidden)}, and nothing is shown to be worse.` };
    }
    const reason = `${detectionText(hidden)}, but timing on sockets was distorted. Lower --rate or --speed.`;
    return { verdict: 'unclear', theta, reason };
  }
  const nearest = least(points, ({ detection }) => -Math.abs(detection.value) / (detection.high - detection.low));
  const size = Math.max(SMALLEST_DIFFERENCE, Math.abs(nearest.detection.value));
  const transactionsNeeded = needed(nearest.detection, size, transactions, tail);
  const reason =
    `Detection differs by ${signed(nearest.detection.value)}${at(nearest)} (${bounds(nearest.detection)}), which may be chance. ` +
    `${settling(transactionsNeeded)} a difference of ${fixed(size)}.`;
  return { verdict: 'unclear', theta: nearest.theta, reason, transactionsNeeded };
}

function settling(transactions: number): string {
  return `About ${transactions.toLocaleString('en-US')} transactions would settle`;
}

/** How many transactions find a true difference of `size` four times in five, rounded up to two digits. */
function needed({ low, high }: Difference, size: number, transactions: number, tail: number): number {
  const margin = 1 + criticalValue(1 - POWER) / criticalValue(tail);
  const count = transactions * Math.max(1.5, ((margin * (high - low)) / 2 / size) ** 2);
  const unit = 10 ** Math.max(0, Math.floor(Math.log10(count)) - 1);
  return Math.ceil(count / unit) * unit;
}

// The one rule by which a policy is judged. Rows of numbers go in, and a choice comes out.

import { criticalValue } from '../../stats/intervals.js';

/** How much more harm a policy does than the baseline in one respect. Below zero it does less. */
export interface Row {
  readonly measure: 'detection' | 'loss';
  readonly value: number;
  /** The bounds of all of a policy's rows hold together at 95 %. A row that is not measured yet has -1 and 1. */
  readonly low: number;
  readonly high: number;
  readonly standardError: number;
  /** So much harm need not be ruled out. */
  readonly margin: number;
  /** The look that it would get next, from 0. Absent after the last. */
  readonly nextLook?: number;
  /** It is not measured, or only with a brief training that a later look will complete. */
  readonly isProvisional: boolean;
  /** The user did not ask for it, so it is measured only for a policy that shows a gain. */
  readonly isCheck: boolean;
  /** The user weakened its adversary, so a gain may only mean that the estimator is fooled. */
  readonly isWeak: boolean;
  /** The adversary saw exactly the same under both policies. */
  readonly isIdentical: boolean;
  /** By the audit, its adversary sees the same under both. So it cannot turn a harm into a trade-off. */
  readonly meetsNoChange?: boolean;
  /** A look takes minutes of real time, which a trade-off is not worth. */
  readonly isSlow?: boolean;
}

export interface Decision<Each extends Row> {
  readonly verdict: 'better' | 'worse' | 'unclear';
  readonly harms: readonly Each[];
  readonly gains: readonly Each[];
  /** The rows in which harm beyond the margin is not ruled out. */
  readonly open: readonly Each[];
  /** False if no attack could tell the two policies apart at all. */
  readonly exercised: boolean;
  /** The rows whose next look could change the answer. */
  readonly needMore: readonly Each[];
}

/** A difference is no longer sought once the margin lies so many standard errors off: one side at 95 %. */
const FUTILE = criticalValue(0.05);

/** With `hasUnmeasuredHarm`, the audit has found harm that no row can show. */
export function decide<Each extends Row>(rows: readonly Each[], hasUnmeasuredHarm = false): Decision<Each> {
  const harms = rows.filter(({ low }) => low > 0);
  const gains = rows.filter(({ measure, high }) => measure === 'detection' && high < 0);
  const open = rows.filter(({ high, margin, isProvisional }) => isProvisional || high > margin);
  const hasSureGain = gains.some(({ isWeak }) => !isWeak);
  const verdict =
    harms.length > 0 || hasUnmeasuredHarm ? 'worse' : hasSureGain && open.length === 0 ? 'better' : 'unclear';
  const exercised = rows.some(({ isIdentical, isCheck }) => !isIdentical && !isCheck);

  const couldMatter = (row: Each): boolean => {
    if (row.nextLook === undefined || verdict === 'better' || !exercised) return false;
    const reach = FUTILE * row.standardError;
    const mayHarm = row.isProvisional || Math.min(row.high, row.value + reach) > row.margin;
    const mayGain = row.measure === 'detection' && row.value - reach < -row.margin;
    // After harm the first look is still finished, and the second goes to what may make it a trade-off.
    const hintsAtGain = row.nextLook === 1 && !row.isSlow && gains.length === 0 && row.value < -reach;
    if (verdict === 'worse') return !row.isCheck && !row.meetsNoChange && (row.nextLook === 0 || hintsAtGain);
    if (gains.length > 0) return open.includes(row) || (mayGain && !hasSureGain);
    return !row.isCheck && (mayHarm || mayGain);
  };
  return { verdict, harms, gains, open, exercised, needMore: rows.filter(couldMatter) };
}

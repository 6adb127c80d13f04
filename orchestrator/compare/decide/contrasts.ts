// The rows of a policy's arm against the baseline's: detection for all senders, for whole wallets and for each kind of
// sender, and delivery.

import { Draws } from '../../experiment/draws.js';
import { dependenceOf, ROLES } from '../../experiment/experiment.js';
import { runtimeOf } from '../../runtimes/index.js';
import type { RunSummary } from '../../scoring/summary.js';
import { criticalValue } from '../../stats/intervals.js';
import type { Dependence } from '../../stats/mean.js';
import { isWhole } from '../measure/measure.js';
import type { MeasuredArm } from '../measure/queue.js';
import type { Arm, Pair, Place } from '../plan/arms.js';
import { isBrieflyTrained, isEasilyFooled } from '../plan/looks.js';
import { isAmong } from '../plan/shared-run.js';
import type { Difference } from '../result.js';
import { detectionAmong, detectionDifference, lossDifference, UNKNOWN } from './differences.js';
import type { Row } from './rule.js';

/** Wallets, and the senders of one kind, are too few to rule out as little as all transactions do. */
const MARGINS = { detection: 0.05, subgroup: 0.1, loss: 0.02 };
/** A briefly trained model can miss this much that the other side's has found. */
const BRIEF_TRAINING_DOUBT = 0.1;
/** A run's tolerance is the lag that moves its detection by this much at most. */
const BIAS_AT_TOLERANCE = 0.02;

/** The chance that is left beyond each end of an interval. */
export type Tails = Readonly<Record<Row['measure'], number>>;

/** What one row is about. */
export interface Subject extends Pick<Row, 'measure' | 'margin'> {
  /** How many transactions of one wallet are scored together. */
  readonly together: number;
  /** Present where it covers one kind of sender alone. */
  readonly senders?: { readonly name: string; holds(source: number): boolean };
}

export interface Contrast extends Row, Subject, Place {
  readonly pair: Pair;
  readonly isFinding?: boolean;
  /** How many each arm sent: 0 before the first look. */
  readonly transactions: number;
  readonly tail: number;
  /** The baseline's own detection. */
  readonly baseline: number;
  /** The interval is wider by these, on each side, for what more transactions would not mend. */
  readonly doubts: { readonly training: number; readonly lag: number };
}

/** Both arms of a pair at one look. */
export interface MeasuredPair {
  readonly policy: MeasuredArm;
  readonly baseline: MeasuredArm;
}

export function subjectsOf(arm: Arm): Subject[] {
  const { wallet } = arm.scenario;
  const subgroup = { measure: 'detection', margin: MARGINS.subgroup, together: 1 } as const;
  return [
    ...(wallet > 1 ? [subgroup, { ...subgroup, together: wallet }] : [{ ...subgroup, margin: MARGINS.detection }]),
    ...senderKindsOf(arm).map((senders) => ({ ...subgroup, senders })),
    { measure: 'loss', margin: MARGINS.loss, together: 1 },
  ];
}

/** By role and by policy, where there are several. */
function senderKindsOf({ experiment, sharedRun }: Arm): NonNullable<Subject['senders']>[] {
  const { roles, policies } = experiment.population ?? { roles: [], policies: [] };
  const senders = new Draws(experiment).senders.filter((node) => !sharedRun || isAmong(sharedRun, node));
  const kinds: ((source: number) => string)[] = [
    (source) => `${ROLES[roles[source]]} senders`,
    (source) => (policies[source] === 0 ? 'adopters' : 'the other senders'),
  ];
  return kinds.flatMap((kindOf) => {
    const names = [...new Set(senders.map(kindOf))].sort();
    return names.length < 2 ? [] : names.map((name) => ({ name, holds: (source: number) => kindOf(source) === name }));
  });
}

/** Which transactions have a credit in the row. A wallet's stands at its last. */
export function countsIn({ together, senders }: Subject, sources: readonly number[]): (tx: number) => boolean {
  return (tx) => (tx + 1) % together === 0 && (senders?.holds(sources[tx]) ?? true);
}

/** The interval as it is reported: it ends where the policy would find every sender or none, by the baseline's figure. */
export function reported({ measure, value, low, high, baseline }: Contrast): Difference {
  return measure === 'loss'
    ? { value, low, high }
    : { value, low: Math.max(low, 0 - baseline), high: Math.min(high, 1 - baseline) };
}

export function dependenceOfAll(...arms: Arm[]): Dependence {
  const each = arms.map(({ experiment }) => dependenceOf(experiment.setup));
  return each.sort((a, b) => (b.stretch ?? 0) - (a.stretch ?? 0))[0];
}

/** A whole wallet belongs to no one stretch of time, so it is grouped with the wallets that pay beside it. */
export function dependenceIn({ together }: Pick<Subject, 'together'>, ...arms: Arm[]): Dependence {
  return { ...dependenceOfAll(...arms), ...(together > 1 && { turnOf: undefined }) };
}

/** How far its lag could have moved a run's detection. Nothing bounds a distortion of another kind. */
function lagBiasOf({ fidelity: { verdict, reasons, measured } }: RunSummary): number {
  if (verdict === 'ok') return 0;
  const isLagAlone = measured && measured.hopMs > measured.toleranceMs && reasons.length === 1;
  return isLagAlone ? Math.min(1, (BIAS_AT_TOLERANCE * measured.hopMs) / measured.toleranceMs) : 1;
}

export function unmeasured(pair: Pair, subject: Subject, nextLook: number): Contrast {
  const { attack, theta, isCheck, isFinding } = pair.policy;
  return {
    ...{ ...subject, ...UNKNOWN, pair, attack, theta, nextLook, isCheck, isFinding },
    ...{ isProvisional: true, isWeak: isEasilyFooled(pair.policy), isIdentical: false },
    isSlow: runtimeOf(pair.policy.scenario).keepsRealTime,
    ...{ standardError: 1, transactions: 0, tail: 0, baseline: 0, doubts: { training: 0, lag: 0 } },
  };
}

/** The row as this look leaves it. `tails` are the look's own. */
export function measured(row: Contrast, { policy, baseline }: MeasuredPair, tails: Tails, nextLook?: number): Contrast {
  const { measure, together } = row;
  const [dependence, tail] = [dependenceIn(row, policy.arm, baseline.arm), tails[measure]];
  const isIdentical = policy.detection.evidence === baseline.detection.evidence;
  const common = { ...row, nextLook, tail, isIdentical, transactions: policy.arm.scenario.transactions };
  const errorOf = ({ low, high }: Difference): number => (high - low) / 2 / criticalValue(tail);
  if (measure === 'loss') {
    if (!isWhole(policy.floods) || !isWhole(baseline.floods)) return { ...row, nextLook, isIdentical };
    const loss = lossDifference(policy.floods, baseline.floods, dependence, tail);
    return { ...common, ...loss, standardError: errorOf(loss), isProvisional: false };
  }
  // On the very same evidence two models can differ only by the luck of their training.
  const [ours, theirs] = [isIdentical ? baseline : policy, baseline].map(({ detection }) =>
    together === 1 ? detection : { ...detection, credits: detection.walletCredits },
  );
  const counts = countsIn(row, ours.sources);
  const difference = detectionDifference(ours, theirs, dependence, tail, counts);
  const reference = detectionAmong(theirs, dependence, counts);
  const isBrief = !isIdentical && [policy, baseline].some(({ arm }) => isBrieflyTrained(arm));
  const lag = Math.max(lagBiasOf(ours.summary), lagBiasOf(theirs.summary));
  const doubts = { training: isBrief ? BRIEF_TRAINING_DOUBT : 0, lag };
  return {
    ...{ ...common, doubts, value: difference.value, baseline: reference.detection },
    // The policy's detection lies between 0 and 1, which leaves only so much room on each side of the baseline's.
    low: Math.max(-reference.high, difference.low - doubts.training - lag),
    high: Math.min(1 - reference.low, difference.high + doubts.training + lag),
    standardError: errorOf(difference),
    isProvisional: isBrief && nextLook !== undefined && row.pair.policy.scenario.practice === undefined,
  };
}

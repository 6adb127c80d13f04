// A policy's arm against the baseline's under the same attack.

import { dependenceOf, ROLES } from '../experiment/experiment.js';
import { criticalValue } from '../stats/intervals.js';
import type { Dependence } from '../stats/mean.js';
import type { Arm } from './arms.js';
import { deliveryDifference, detectionDifference } from './differences.js';
import type { MeasuredArm } from './job.js';
import { lagBiasOf, outweighsLag } from './lag.js';
import type { Measurement } from './measure.js';
import type { Difference, Strongest } from './result.js';
import type { Contrast, Tails } from './verdict.js';

/** A briefly trained model can miss this much that the other side's has found, so its intervals are wider by it. */
const BRIEF_TRAINING_DOUBT = 0.1;

/** An arm at its latest look. A policy's has the baseline's of that look beside it, once that has finished. */
export interface Standing {
  readonly own: MeasuredArm;
  readonly reference?: MeasuredArm;
}

/** Whether the adversary saw the very same of both. Only the looks of a comparison share their relay seed. */
export function isIdentical({ own, reference }: Standing): boolean {
  return own.arm.look !== undefined && own.detection.evidence === reference?.detection.evidence;
}

export function dependenceOfAll(...arms: Arm[]): Dependence {
  const each = arms.map(({ experiment }) => dependenceOf(experiment.setup));
  return { wallet: each[0].wallet, stretch: each[0].stretch };
}

/** How many of a wallet's transactions are scored together: one, and all where it has several. */
export function groupSizesOf({ scenario: { wallet } }: Arm): number[] {
  return wallet > 1 ? [1, wallet] : [1];
}

export function strongestOf({ summary }: Pick<Measurement, 'summary'>, together: number): Strongest {
  const scores = Object.entries(summary.estimators).map(([estimator, score]) => {
    const { detection, low, high } = together === 1 ? score : score.wallet[score.wallet.length - 1];
    return { estimator, detection, low, high } as Strongest;
  });
  return scores.sort((a, b) => b.detection - a.detection)[0];
}

/** One for each of the arm's group sizes. `whole` are the tails of all looks together. */
export function contrastsOf(standing: Standing, whole: Tails): Contrast[] {
  const { own, reference } = standing;
  if (!reference) return [];
  const { attack, theta, look, scenario } = own.arm;
  const share = look?.share ?? 1;
  const tails = { detection: share * whole.detection, delivery: share * whole.delivery };
  const dependence = dependenceOfAll(own.arm, reference.arm);
  const doubt = look?.brief && !isIdentical(standing) ? BRIEF_TRAINING_DOUBT : 0;
  const widened = ({ value, low, high }: Difference): Difference => ({
    value,
    low: Math.max(-1, low - doubt),
    high: Math.min(1, high + doubt),
  });
  const delivery = deliveryDifference(own.floods, reference.floods, dependence, tails.delivery);
  const lagBias = lagBiasOf([own, reference].flatMap(({ detection, floods }) => [detection.summary, floods.summary]));
  return groupSizesOf(own.arm).map((together) => {
    const [ours, theirs] = [own, reference].map(({ detection }) =>
      together === 1 ? detection : { ...detection, credits: detection.walletCredits },
    );
    const among = (counts: (source: number) => boolean): Difference =>
      detectionDifference(
        ours,
        theirs,
        dependence,
        tails.detection,
        (tx) => (tx + 1) % together === 0 && counts(ours.sources[tx]),
      );
    const detection = among(() => true);
    const strongest = strongestOf(own.detection, together);
    const { blindGuess } = own.detection.summary;
    return {
      ...{ attack, theta, together, tails, delivery },
      transactions: scenario.transactions,
      detection: widened(detection),
      distorted: lagBias > 0 && !outweighsLag(detection, lagBias),
      standardError: (detection.high - detection.low) / 2 / criticalValue(tails.detection),
      bySender: (together === 1 ? senderGroupsOf(own) : []).map(({ senders, holds }) => ({
        senders,
        ...widened(among(holds)),
      })),
      belowBlindGuess: blindGuess !== null && strongest.high < blindGuess ? { ...strongest, blindGuess } : undefined,
    };
  });
}

/** The kinds of sender, by role and by policy, where there are several. */
function senderGroupsOf({ arm, detection }: MeasuredArm): { senders: string; holds(source: number): boolean }[] {
  const { roles, policies } = arm.experiment.population ?? { roles: [], policies: [] };
  const kinds: ((source: number) => string)[] = [
    (source) => `${ROLES[roles[source]]} senders`,
    (source) => (policies[source] === 0 ? 'adopters' : 'the other senders'),
  ];
  return kinds.flatMap((kindOf) => {
    const names = [...new Set([...new Set(detection.sources)].map(kindOf))].sort();
    return names.length < 2 ? [] : names.map((senders) => ({ senders, holds: (source) => kindOf(source) === senders }));
  });
}

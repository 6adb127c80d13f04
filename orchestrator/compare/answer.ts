// A comparison's answer in a few plain lines for each policy. The terminal, the page and summary.md all open on it.

import { fixed } from '../support/numbers.js';
import { isAt, placeOf } from './arms.js';
import { methodOf } from './attacks.js';
import { lagBiasOf, outweighsLag } from './lag.js';
import { priceOf, ruledOutText } from './reason.js';
import { type ArmResult, armsOf, type Comparison, type PolicyVerdict } from './result.js';
import { listed, losesDelivery } from './verdict.js';

export interface Answer {
  readonly policy: string;
  readonly verdict: PolicyVerdict['verdict'];
  /** Whole sentences. */
  readonly lines: readonly string[];
}

const THETA_MEANING = 'θ is the number of links that the adversary keeps to each server.';
const DETECTION_MEANING = 'Detection is the share of transactions whose sender the adversary names.';

export function meaningsOf(hasTheta: boolean): string {
  return hasTheta ? `${DETECTION_MEANING} ${THETA_MEANING}` : DETECTION_MEANING;
}

/** Such as "Under spies, the adversary runs …". Nothing for an adversary that the user named. */
export function attackLine(attack: string): string | undefined {
  const method = methodOf(attack);
  return method && `Under ${attack}, the adversary ${method}.`;
}

const differencesOf = (arm: ArmResult) => (arm.byTransactions ?? [arm]).flatMap(({ difference }) => difference ?? []);

function tradeOffLine(own: readonly ArmResult[]): string {
  const hurt = own.filter(
    (arm) =>
      differencesOf(arm).some(({ low }) => low > 0) ||
      (arm.deliveryDifference && losesDelivery(arm.deliveryDifference)),
  );
  const helped = own.filter((arm) => !hurt.includes(arm) && differencesOf(arm).some(({ high }) => high < 0));
  const places = (arms: readonly ArmResult[]): string => listed(arms.map((arm) => placeOf(arm).replace('under ', '')));
  return `It is a trade-off: it helps against ${places(helped)}, and hurts against ${places(hurt)}.`;
}

function strongestLine({ baseline, policy }: NonNullable<PolicyVerdict['strongestAttack']>): string {
  const [own, other] = [policy, baseline].map((side) => `${fixed(side.detection, 2)} ${placeOf(side)}`);
  return `An adversary picks its best attack: that finds ${own}, and against the baseline ${other}.`;
}

function lagLine(verdict: PolicyVerdict, arms: readonly ArmResult[]): string | undefined {
  const deciding = arms.filter((arm) => isAt(arm, verdict) && (arm.baseline || arm.policy === verdict.policy));
  const bias = lagBiasOf(deciding);
  if (bias === 0 || verdict.verdict === 'unclear') return undefined;
  return deciding.flatMap(differencesOf).some((difference) => outweighsLag(difference, bias))
    ? `The timing was distorted, but that could move detection by only about ${fixed(bias, 2)}, so the verdict stands.`
    : 'The timing was distorted by enough to explain this, so do not rely on the verdict.';
}

function linesOf(verdict: PolicyVerdict, comparison: Comparison, isFirst: boolean): string[] {
  const { policy, finding, reason, tradeOff, strongestAttack, cause, untested = [] } = verdict;
  // A comparison of an earlier release has only the one paragraph.
  if (finding === undefined) return [reason];
  const arms = armsOf(comparison.attacks);
  return [
    tradeOff && tradeOffLine(arms.filter((arm) => !arm.baseline && arm.policy === policy)),
    tradeOff && strongestAttack && strongestLine(strongestAttack),
    finding,
    lagLine(verdict, arms),
    cause && `Why: ${cause.sentence}`,
    attackLine(verdict.attack),
    isFirst && meaningsOf(verdict.theta !== null),
    ruledOutText(verdict),
    priceOf(policy, arms),
    untested.length > 0 && `Not tried: ${untested.join(' ')}`,
  ].filter((line): line is string => typeof line === 'string');
}

/** Of the values that are better, the one against which the strongest attack finds the least. */
function recommended(verdicts: readonly PolicyVerdict[]): PolicyVerdict | undefined {
  const found = ({ strongestAttack }: PolicyVerdict): number => strongestAttack?.policy.detection ?? 1;
  return verdicts.filter(({ verdict }) => verdict === 'better').sort((a, b) => found(a) - found(b))[0];
}

/** Of a sweep's values, one comes first and in full, and each of the others gets its finding alone. */
export function answersOf(comparison: Comparison): Answer[] {
  const { verdicts, scenario } = comparison;
  const whole = (verdict: PolicyVerdict, place = 0): Answer => ({
    ...verdict,
    lines: linesOf(verdict, comparison, place === 0),
  });
  if (scenario.sweep === undefined || verdicts.some(({ ruledOut }) => ruledOut === undefined))
    return verdicts.map(whole);
  const best = recommended(verdicts);
  const first = best ?? verdicts.toSorted((a, b) => Number(a.ruledOut) - Number(b.ruledOut))[0];
  if (!first) return [];
  const advice = best
    ? 'This value is recommended: of those that are better, it leaves the strongest attack the least.'
    : 'No value is recommended, since none is better. This one leaves the least room for harm.';
  return [
    { ...first, lines: [advice, ...whole(first).lines] },
    ...verdicts.filter((each) => each !== first).map((each) => ({ ...each, lines: [each.finding ?? each.reason] })),
  ];
}

/** Said once under the grid, where any of its figures comes from a first look. */
export function briefTrainingNote(arms: readonly ArmResult[]): string | undefined {
  const practice = arms.find((arm) => arm.practice)?.practice;
  if (practice === undefined) return undefined;
  return `A * marks where the estimators trained on only ${practice} transactions, since more would not have changed the verdict. A stronger adversary may find more there. --transactions measures every attack in full.`;
}

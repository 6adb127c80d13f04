// A comparison's answer in a few plain lines for each policy. The terminal, the page and summary.md all open on it.

import { fixed } from '../../support/numbers.js';
import { listed } from '../../support/wording.js';
import { placeOf } from '../plan/arms.js';
import { attackLine } from '../plan/attacks.js';
import {
  type ArmResult,
  AUDIT,
  armsOf,
  type Comparison,
  type Difference,
  everyArmOf,
  type PolicyVerdict,
} from '../result.js';
import { boundText, coverageText, priceOf } from './reason.js';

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

const differencesOf = (arm: ArmResult): Difference[] => [
  ...(arm.byTransactions ?? [arm]).flatMap(({ difference }) => difference ?? []),
  ...(arm.bySender ?? []),
];

export const losesDelivery = ({ deliveryDifference }: ArmResult): boolean => (deliveryDifference?.high ?? 0) < 0;

function tradeOffLine(own: readonly ArmResult[]): string {
  const hurt = own.filter((arm) => differencesOf(arm).some(({ low }) => low > 0) || losesDelivery(arm));
  const helped = own.filter((arm) => !hurt.includes(arm) && differencesOf(arm).some(({ high }) => high < 0));
  const places = (arms: readonly ArmResult[]): string => listed(arms.map((arm) => placeOf(arm).replace('under ', '')));
  return `It is a trade-off: it helps against ${places(helped)}, and hurts against ${places(hurt)}.`;
}

type BestAttack = NonNullable<PolicyVerdict['strongestAttack']>;

const THREATS = {
  stranger: 'A stranger, who does not know the txid beforehand,',
  payee: 'A payee, who may know the txid,',
};

function bestLine(who: string, { baseline, policy }: BestAttack): string {
  const [own, other] = [policy, baseline].map((side) => `${fixed(side.detection, 2)} ${placeOf(side)}`);
  return `${who} finds at best ${own}, and against the baseline ${other}.`;
}

/** One saturated attack of a payee's would otherwise hide all that a stranger gains. */
function threatLines({ threats, tradeOff, strongestAttack }: PolicyVerdict): string[] {
  if (!threats) return tradeOff && strongestAttack ? [bestLine('An adversary', strongestAttack)] : [];
  return (['stranger', 'payee'] as const).flatMap((who) => (threats[who] ? bestLine(THREATS[who], threats[who]) : []));
}

/** The one that is the cause has been said. */
function findingLines({ findings = [], cause }: PolicyVerdict): string[] {
  const said = findings.find(({ sentence }) => cause?.sentence.startsWith(sentence));
  return [
    ...(said && said.attack !== AUDIT
      ? [`That peer makes the attack ${said.attack}. You can run and edit it in ${said.adversary}`]
      : []),
    ...findings
      .filter((each) => each !== said)
      .map(
        ({ attack, sentence }) =>
          `The audit ${said ? 'also ' : ''}found this${attack === AUDIT ? '' : `, for the attack ${attack}`}: ${sentence}`,
      ),
  ];
}

function linesOf(verdict: PolicyVerdict, comparison: Comparison, isFirst: boolean): string[] {
  const { policy, finding, reason, tradeOff, cause, lag = 0, untested = [] } = verdict;
  // A comparison of an earlier release has only the one paragraph.
  if (finding === undefined) return [reason];
  const arms = armsOf(comparison.attacks);
  return [
    tradeOff && tradeOffLine(everyArmOf(comparison).filter((arm) => !arm.baseline && arm.policy === policy)),
    finding,
    lag > 0 && `The timing was distorted, so the intervals are wider by up to ${fixed(lag, 2)}.`,
    cause && `Why: ${cause.sentence}`,
    ...findingLines(verdict),
    ...threatLines(verdict),
    !verdict.findings?.some(({ attack }) => attack === verdict.attack) && attackLine(verdict.attack),
    isFirst && arms.length > 0 && meaningsOf(arms.some(({ theta }) => theta !== null)),
    boundText(verdict),
    verdict.verdict !== 'worse' && coverageText(verdict),
    priceOf(policy, arms),
    untested.length > 0 && `Not tried: ${untested.join(' ')}`,
  ].filter((line): line is string => typeof line === 'string');
}

/** Of the values that are better, the one against which a stranger and a payee together find the least. */
function recommended(verdicts: readonly PolicyVerdict[]): PolicyVerdict | undefined {
  const found = ({ strongestAttack, threats }: PolicyVerdict): number =>
    (strongestAttack?.policy.detection ?? 1) + (threats?.stranger?.policy.detection ?? 0);
  return verdicts.filter(({ verdict }) => verdict === 'better').sort((a, b) => found(a) - found(b))[0];
}

/** Of a sweep's values, one comes first and in full, and each of the others gets its finding alone. */
export function answersOf(comparison: Comparison): Answer[] {
  const { verdicts, scenario } = comparison;
  const whole = (verdict: PolicyVerdict, place = 0): Answer => ({
    ...verdict,
    lines: linesOf(verdict, comparison, place === 0),
  });
  if (scenario.sweep === undefined || verdicts.some(({ finding }) => finding === undefined)) return verdicts.map(whole);
  const best = recommended(verdicts);
  const first = best ?? verdicts.toSorted((a, b) => (a.ruledOut ?? 1) - (b.ruledOut ?? 1))[0];
  if (!first) return [];
  const advice = best
    ? 'This value is recommended: of those that are better, it leaves the strongest attacks the least.'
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
  return `A * marks where the estimators trained on only ${practice} transactions. A stronger adversary may find more there. For figures to publish, give --transactions, and on daemons raise --practice.`;
}

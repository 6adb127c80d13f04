// What follows the finding in a verdict's reason: the price, and what was and was not tried.

import { percent, roughTime, toSignificant } from '../../support/numbers.js';
import { listed } from '../../support/wording.js';
import { type ArmResult, armsOf, type Comparison, type PolicyVerdict, referenceOf } from '../result.js';
import { riseText } from './finding.js';

/** A ratio this near to 1 is no price. */
const SAME = 0.05;
/** Another attack's price is given if it is this many times the first's. */
const NOTABLY_MORE = 1.5;

const timesText = (ratio: number): string => `${toSignificant(ratio, 2).toLocaleString('en-US')} times`;

const PRICES = {
  reach90Ms: (ratio: number): string =>
    `${Math.abs(ratio - 1) < SAME ? 'as fast' : ratio < 1 ? `${timesText(1 / ratio)} as fast` : `${timesText(ratio)} as long`} to reach ${percent(0.9)} of nodes`,
  bytes: (ratio: number): string =>
    `${Math.abs(ratio - 1) < SAME ? 'the same' : ratio < 1 ? `${percent(1 - ratio, 0)} less` : `${timesText(ratio)} the`} traffic`,
};

export function priceOf(policy: string, arms: readonly ArmResult[]): string | undefined {
  const own = arms.filter((arm) => !arm.baseline && arm.policy === policy);
  const clauses = (['reach90Ms', 'bytes'] as const).flatMap((key) => {
    const ratios = own.map(
      (arm) => (arm[key]?.mean ?? Number.NaN) / (referenceOf(arm, arms)?.[key]?.mean ?? Number.NaN),
    );
    const [first, most] = [ratios[0], Math.max(...ratios.filter(Number.isFinite))];
    if (!Number.isFinite(first) || first === 0) return [];
    const { attack } = own[ratios.indexOf(most)];
    const worst =
      most > NOTABLY_MORE * Math.max(1, first) ? ` (${timesText(most)} the baseline's under ${attack})` : '';
    return `${PRICES[key](first)}${worst}`;
  });
  return clauses.length > 0 ? `Price: ${clauses.join(', and ')}.` : undefined;
}

/** A comparison of an earlier release has only the figure. */
export function boundText({ verdict, ruledOut, bound }: Omit<PolicyVerdict, 'reason'>): string | undefined {
  return bound ?? (ruledOut === undefined || verdict === 'worse' ? undefined : `${riseText(ruledOut)}.`);
}

export function coverageText({ coveredMs }: Omit<PolicyVerdict, 'reason'>): string | undefined {
  if (coveredMs === undefined) return undefined;
  return coveredMs > 0
    ? `The longest run covered ${roughTime(coveredMs)} of policy time.`
    : 'Every transaction met a network that had just started.';
}

/** What follows the finding in the one paragraph of `reason`. */
export function contextOf(verdict: Omit<PolicyVerdict, 'reason'>, { attacks, scenario }: Comparison): string {
  const { policy, cause, untested = [] } = verdict;
  const arms = armsOf(attacks);
  const made = arms.filter((arm) => !arm.baseline && arm.policy === policy).map(({ attack }) => attack);
  const estimators = listed(arms.flatMap((arm) => Object.keys(arm.estimators)));
  const tried = made.length > 0 && `Tried on ${scenario.topology}: ${listed(made)}, with ${estimators}.`;
  const parts = [cause?.sentence, boundText(verdict), coverageText(verdict), priceOf(policy, arms), tried, ...untested];
  return parts.filter(Boolean).join(' ');
}

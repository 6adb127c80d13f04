// What follows the finding in a verdict's reason: the price, and what was and was not tried.

import { fixed, percent, toSignificant } from '../support/numbers.js';
import { type ArmResult, armsOf, type Comparison, type PolicyVerdict, referenceOf } from './result.js';
import { attacksLeftOut, checksOn } from './untested.js';
import { listed } from './verdict.js';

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

/** Rounded up, so that it never claims more than the intervals do. */
export function ruledOutText({ verdict, ruledOut }: PolicyVerdict): string | undefined {
  if (ruledOut === undefined || verdict === 'worse') return undefined;
  return ruledOut > 0
    ? `No attack gains more than ${fixed(Math.ceil(100 * ruledOut - 1e-9) / 100, 2)}.`
    : 'No attack gains anything.';
}

function triedOn(policy: string, comparison: Comparison): string {
  const { attacks, scenario } = comparison;
  const names = attacks.map(({ attack, results }) => {
    const thetas = [...new Set(results.flatMap(({ theta }) => theta ?? []))];
    return thetas.length > 0 ? `${attack} (θ = ${thetas.join(', ')})` : attack;
  });
  const estimators = armsOf(attacks).flatMap((arm) => Object.keys(arm.estimators));
  const made = checksOn(policy, comparison);
  const also = made.length > 0 ? `; checked ${listed(made.map(({ check }) => check))}` : '';
  return `Tried on ${scenario.topology}: ${listed(names)}, with ${listed(estimators)}${also}.`;
}

export function contextOf(verdict: PolicyVerdict, comparison: Comparison): string {
  const { policy, cause } = verdict;
  const leftOut = attacksLeftOut(policy, comparison);
  return [
    cause?.sentence,
    ruledOutText(verdict),
    priceOf(policy, armsOf(comparison.attacks)),
    triedOn(policy, comparison),
    leftOut.length > 0 && `Left out: ${listed(leftOut)}.`,
  ]
    .filter(Boolean)
    .join(' ');
}

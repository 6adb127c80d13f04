// What follows the finding in a verdict's reason: the price, and what was and was not tried.

import { percent, toSignificant } from '../support/numbers.js';
import { standardAttacks } from './attacks.js';
import { type ArmResult, armsOf, type Comparison, referenceOf } from './result.js';
import { listed } from './verdict.js';

/** A ratio this near to 1 is no price. */
const SAME = 0.05;
/** Another attack's price is given if it is this many times the first's. */
const NOTABLY_MORE = 1.5;

function timesText(ratio: number): string {
  return `${toSignificant(ratio, 2).toLocaleString('en-US')} times`;
}

function priceOf(policy: string, arms: readonly ArmResult[]): string | undefined {
  const own = arms.filter((arm) => !arm.baseline && arm.policy === policy);
  const ratiosOf = (key: 'reach90Ms' | 'bytes'): number[] =>
    own.map((arm) => (arm[key]?.mean ?? Number.NaN) / (referenceOf(arm, arms)?.[key]?.mean ?? Number.NaN));
  const clause = (key: 'reach90Ms' | 'bytes', same: string, rest: string): string[] => {
    const ratios = ratiosOf(key);
    const [first, most] = [ratios[0], Math.max(...ratios.filter(Number.isFinite))];
    if (!Number.isFinite(first)) return [];
    const { attack } = own[ratios.indexOf(most)];
    const worst = most > NOTABLY_MORE * Math.max(1, first) ? ` (${timesText(most)} under ${attack})` : '';
    return [`${Math.abs(first - 1) < SAME ? same : `${timesText(first)} the`} ${rest}${worst}`];
  };
  const clauses = [
    ...clause('reach90Ms', 'the same', `time to reach ${percent(0.9)} of nodes`),
    ...clause('bytes', 'the same', 'traffic'),
  ];
  return clauses.length > 0 ? `Price: ${clauses.join(', and ')}.` : undefined;
}

function checksOn(policy: string, { checks }: Comparison): Comparison['checks'] {
  return checks.filter(({ attacks }) => armsOf(attacks).some((arm) => !arm.baseline && arm.policy === policy));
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

export function contextOf(policy: string, comparison: Comparison): string {
  const { attacks } = comparison;
  const made = [...attacks, ...checksOn(policy, comparison).flatMap((check) => check.attacks)];
  const leftOut = standardAttacks([1]).filter(({ name, adversary, unreachablePerServer }) =>
    made.every((each) => each.attack !== name && (unreachablePerServer || each.adversary !== adversary)),
  );
  return [
    priceOf(policy, armsOf(attacks)),
    triedOn(policy, comparison),
    leftOut.length > 0 && `Left out: ${listed(leftOut.map(({ name }) => name))}.`,
  ]
    .filter(Boolean)
    .join(' ');
}

import { networkOf, paceOf } from '../report/run-tables.js';
import type { Cell, Column, Fact, Table } from '../report/table.js';
import { asText, detectionCell, factsAsText, table, withInterval } from '../report/table.js';
import type { RunSummary } from '../scoring/summary.js';
import { duration, fixed, percent, signed, whole } from '../support/numbers.js';
import { counted, printable } from '../support/wording.js';
import { nameOf } from './arms.js';
import {
  type ArmResult,
  type AttackResult,
  armsOf,
  type Comparison,
  type Confirmation,
  type Difference,
} from './result.js';
import { losesDelivery } from './verdict.js';

/** A comparison for the terminal, with the verdicts last and no line end after them. */
export function formatComparison(comparison: Comparison): string {
  const { attacks, verdicts, baseline, confirmations, status } = comparison;
  const results = armsOf(attacks);
  const stopped =
    status === 'interrupted' &&
    (verdicts.length > 0 ? 'Interrupted before the end.' : 'Interrupted, so there is no verdict.');
  const endings = [
    ...verdicts.map(({ policy, verdict, reason }) => `${policy} against ${baseline}: ${verdict}. ${reason}`),
    ...results.slice(0, 1).flatMap(({ topology: { warning } }) => (warning ? `warning: ${warning}` : [])),
    ...confirmations.flatMap(({ warnings }) => warnings.map((warning) => `warning: ${warning}`)),
    ...results.filter(({ fidelity }) => fidelity.verdict !== 'ok').map(distortion),
    ...(stopped ? [stopped] : []),
  ];
  const details = [privacyTable(results), sendersTable(results), priceTable(results), checksTable(comparison)];
  const tables = details.map(asText);
  if (results.length > 0) tables.unshift(asText(gridTable(results)), factsAsText(comparisonFacts(comparison)));
  tables.push(confirmed(confirmations));
  return [...tables, endings.map(printable).join('\n')].filter(Boolean).join('\n\n');
}

function distortion(arm: ArmResult): string {
  return `warning: The run of ${nameOf(arm.policy, arm)} was distorted. ${arm.fidelity.reasons.join(' ')}`;
}

function comparisonFacts({ results: [first], attacks, scenario }: Comparison): Fact[] {
  const { adoption, others, topology } = scenario;
  return [
    ['Network', `${topology}: ${networkOf(first)}`],
    ...attacks.map((attack, place): Fact => [place === 0 ? 'Attacks' : '', attackText(attack, first)]),
    ['Transactions', `${whole(first.transactions)} per arm, ${paceOf(first)}, seed ${first.seed}`],
    ['Adoption', adoption === undefined ? undefined : `${adoption}, and the rest run ${others}`],
  ];
}

/** `first` is an arm on the graph as it was given. */
export function attackText({ attack, adversary, results: [arm] }: AttackResult, first: ArmResult): string {
  const added = (arm.topology.nodes ?? 0) - (first.topology.nodes ?? 0);
  const graph = added > 0 ? `, with ${counted(added, 'unreachable node')} added` : '';
  const load = arm.rate === first.rate ? '' : `, with transactions ${arm.rate === null ? '' : 'at '}${paceOf(arm)}`;
  return `${attack === adversary ? '' : `${attack}: `}${adversary}${graph}${load}`;
}

export function armPolicy({ policy, baseline }: ArmResult): string {
  return baseline ? `${policy} (baseline)` : policy;
}

/** Names an arm's attack, with its θ unless all arms have the same. */
export function attackLabeller(arms: readonly ArmResult[]): (arm: ArmResult) => string {
  const several = new Set(arms.flatMap(({ theta }) => theta ?? [])).size > 1;
  return ({ attack, theta }) => (several && theta !== null ? `${attack} θ=${theta}` : attack);
}

function gridCell(arm: ArmResult | undefined): Cell {
  if (!arm) return undefined;
  const { strongest, difference, deliveryDifference } = arm;
  const text = fixed(strongest.detection);
  if (deliveryDifference && losesDelivery(deliveryDifference)) return { text, aside: '(lossy)', mood: 'bad' };
  if (difference && difference.low > 0) return { text, aside: '(worse)', mood: 'bad' };
  return difference && difference.high < 0 ? { text, aside: '(better)', mood: 'good' } : text;
}

/** Policies against attacks. A word marks a difference from the baseline that is more than chance. */
export function gridTable(arms: readonly ArmResult[]): Table {
  const labelOf = attackLabeller(arms);
  const armOf = (policy: string, label?: string): ArmResult | undefined =>
    arms.find((arm) => armPolicy(arm) === policy && (label === undefined || labelOf(arm) === label));
  return table(
    [...new Set(arms.map(armPolicy))],
    [
      ['Detection', (policy) => policy],
      ...[...new Set(arms.map(labelOf))].map(
        (label): Column<string> => [label, (policy) => gridCell(armOf(policy, label))],
      ),
      ['Verdict', (policy) => armOf(policy)?.verdict],
    ],
  );
}

const ARM_COLUMNS: readonly Column<RunSummary & { attack: string }>[] = [
  ['Attack', ({ attack }) => attack],
  ['θ', ({ theta }) => theta],
  ['Policy', ({ policy }) => policy],
];

/** So that each policy stands under the baseline that it is held against. */
function byPlace(arms: readonly ArmResult[]): ArmResult[] {
  const attacks = arms.map(({ attack }) => attack);
  return arms.toSorted(
    (a, b) => attacks.indexOf(a.attack) - attacks.indexOf(b.attack) || (a.theta ?? 0) - (b.theta ?? 0),
  );
}

function differenceCell(difference: Difference | undefined): Cell {
  return difference && withInterval(difference.value, difference, signed);
}

function detectionColumns(names: readonly string[]): Column<RunSummary>[] {
  return names.map((name) => [name, ({ estimators }) => fixed(estimators[name]?.detection)]);
}

const AGAINST_BASELINE: Column<ArmResult> = [
  'Against the baseline',
  ({ baseline, difference }) => (baseline ? 'the baseline' : differenceCell(difference)),
];

export function privacyTable(arms: readonly ArmResult[]): Table {
  const names = [...new Set(arms.flatMap(({ estimators }) => Object.keys(estimators)))];
  return table<ArmResult>(byPlace(arms), [
    ...ARM_COLUMNS,
    ...detectionColumns(names.length > 1 ? names : []),
    [`Detection, ${names.length > 1 ? 'strongest' : names[0]}`, ({ strongest }) => detectionCell(strongest)],
    AGAINST_BASELINE,
    [`Against θ = ${arms.find(({ theta }) => theta !== null)?.theta}`, ({ extraLinks }) => differenceCell(extraLinks)],
  ]);
}

/** Detection by the sender's role, and in a partial deployment by its policy. */
export function sendersTable(arms: readonly ArmResult[]): Table {
  const rows = byPlace(arms).flatMap((arm) => {
    const { byRole, byPolicy } = arm.estimators[arm.strongest.estimator];
    return [...byRole, ...byPolicy].map((group) => ({ ...arm, group }));
  });
  return table<(typeof rows)[number]>(rows, [
    ...ARM_COLUMNS,
    ["Source's role", ({ group }) => ('role' in group ? group.role : undefined)],
    ["Source's policy", ({ group }) => ('policy' in group ? group.policy : undefined)],
    ['Transactions', ({ group }) => whole(group.transactions)],
    ['Detection, strongest', ({ group }) => detectionCell(group)],
  ]);
}

export function checksTable({ checks }: Comparison): Table {
  const rows = checks.flatMap(({ check, attacks }) => byPlace(armsOf(attacks)).map((arm) => ({ ...arm, check })));
  return table<(typeof rows)[number]>(rows, [
    ['Checked', ({ check }) => check],
    ...ARM_COLUMNS,
    ['Estimator', ({ strongest }) => strongest.estimator],
    ['Detection', ({ strongest }) => fixed(strongest.detection)],
    AGAINST_BASELINE,
    ['Delivery', ({ delivery }) => percent(delivery, 2)],
  ]);
}

const RELAY_COLUMNS: readonly Column<RunSummary>[] = [
  ['Delivery', ({ delivery }) => percent(delivery, 2)],
  ['To 50 %', ({ delivery, reach50Ms }) => (delivery === null ? undefined : (duration(reach50Ms?.mean) ?? 'never'))],
  ['To 90 %', ({ delivery, reach90Ms }) => (delivery === null ? undefined : (duration(reach90Ms?.mean) ?? 'never'))],
  ['Messages', ({ messages }) => whole(messages?.mean)],
];

export function priceTable(arms: readonly ArmResult[]): Table {
  return table<ArmResult>(byPlace(arms), [
    ...ARM_COLUMNS,
    ...RELAY_COLUMNS,
    ['Bytes', ({ bytes }) => whole(bytes?.mean)],
    ['Whole floods', ({ messages }) => whole(messages?.transactions)],
  ]);
}

export function confirmationTable(confirmations: readonly Confirmation[]): Table {
  return table(
    confirmations.flatMap(({ attack, sockets, virtual }) => [sockets, virtual].map((run) => ({ ...run, attack }))),
    [
      ...ARM_COLUMNS,
      ['Runtime', ({ runtime }) => runtime],
      ...detectionColumns(Object.keys(confirmations[0]?.sockets.estimators ?? {})),
      ...RELAY_COLUMNS,
    ],
  );
}

function confirmed(confirmations: readonly Confirmation[]): string {
  if (confirmations.length === 0) return '';
  const [{ sockets }] = confirmations;
  const agree = confirmations.every(({ agrees }) => agrees) ? 'agree' : 'do not agree';
  const heading = `Real sockets and virtual time ${agree}, over ${counted(sockets.transactions, 'transaction')} at ${paceOf(sockets)}:`;
  return `${heading}\n${asText(confirmationTable(confirmations))}`;
}

import { counted, printable } from '../../topologies/wording.js';
import { networkOf, paceOf } from '../report/run-tables.js';
import type { Cell, Column, Fact, Table } from '../report/table.js';
import { asText, detectionCell, factsAsText, table, withInterval } from '../report/table.js';
import type { RunSummary } from '../scoring/summary.js';
import { duration, fixed, percent, signed, whole } from '../support/numbers.js';
import { nameOf } from './arms.js';
import type { ArmResult, Comparison, Confirmation, Difference } from './result.js';

/** A comparison for the terminal, with the verdicts last and no line end after them. */
export function formatComparison(comparison: Comparison): string {
  const { results, verdicts, baseline, confirmations, status } = comparison;
  const stopped =
    status === 'interrupted' &&
    (verdicts.length > 0 ? 'The confirmation was interrupted.' : 'Interrupted, so there is no verdict.');
  const endings = [
    ...verdicts.map(({ policy, verdict, reason }) => `${policy} against ${baseline}: ${verdict}. ${reason}`),
    ...confirmations.flatMap(({ warnings }) => warnings.map((warning) => `warning: ${warning}`)),
    ...results.filter(({ fidelity }) => fidelity.verdict !== 'ok').map(distortion),
    ...(stopped ? [stopped] : []),
  ];
  const tables = [privacyTable(results), adoptersTable(results), priceTable(results)].map(asText);
  if (results.length > 0) tables.unshift(factsAsText(comparisonFacts(comparison)));
  tables.push(confirmed(confirmations));
  return [...tables, endings.map(printable).join('\n')].filter(Boolean).join('\n\n');
}

function distortion({ policy, theta, fidelity }: ArmResult): string {
  return `warning: The run of ${nameOf({ label: policy, theta })} was distorted. ${fidelity.reasons.join(' ')}`;
}

function comparisonFacts({ results: [first], scenario }: Comparison): Fact[] {
  const { adoption, others, topology } = scenario;
  return [
    ['Network', `${topology}: ${networkOf(first)}`],
    ['Adversary', first.adversary],
    ['Transactions', `${whole(first.transactions)} per row, ${paceOf(first)}, seed ${first.seed}`],
    ['Adoption', adoption === undefined ? undefined : `${adoption}, and the rest run ${others}`],
  ];
}

const ARM_COLUMNS: readonly Column<RunSummary>[] = [
  ['Policy', ({ policy }) => policy],
  ['θ', ({ theta }) => theta],
];

function differenceCell(difference: Difference | undefined): Cell {
  return difference && withInterval(difference.value, difference, signed);
}

function detectionColumns(names: readonly string[]): Column<RunSummary>[] {
  return names.map((name) => [name, ({ estimators }) => fixed(estimators[name]?.detection)]);
}

export function privacyTable(arms: readonly ArmResult[]): Table {
  const names = Object.keys(arms[0]?.estimators ?? {});
  return table<ArmResult>(arms, [
    ...ARM_COLUMNS,
    ...detectionColumns(names.length > 1 ? names : []),
    [`Detection, ${names.length > 1 ? 'strongest' : names[0]}`, ({ strongest }) => detectionCell(strongest)],
    ['Against the baseline', ({ baseline, difference }) => (baseline ? 'the baseline' : differenceCell(difference))],
    [`Against θ = ${arms[0]?.theta}`, ({ extraLinks }) => differenceCell(extraLinks)],
  ]);
}

export function adoptersTable(arms: readonly ArmResult[]): Table {
  const rows = arms.flatMap((arm) =>
    arm.estimators[arm.strongest.estimator].byPolicy.map((group) => ({ ...arm, group })),
  );
  return table<(typeof rows)[number]>(rows, [
    ...ARM_COLUMNS,
    ["Source's policy", ({ group }) => group.policy],
    ['Transactions', ({ group }) => whole(group.transactions)],
    ['Detection, strongest', ({ group }) => detectionCell(group)],
  ]);
}

const RELAY_COLUMNS: readonly Column<RunSummary>[] = [
  ['Delivery', ({ delivery }) => percent(delivery, 2)],
  ['To 50 %', ({ delivery, reach50Ms }) => (delivery === null ? undefined : (duration(reach50Ms?.mean) ?? 'never'))],
  ['To 90 %', ({ delivery, reach90Ms }) => (delivery === null ? undefined : (duration(reach90Ms?.mean) ?? 'never'))],
  ['Messages', ({ messages }) => whole(messages?.mean)],
];

export function priceTable(arms: readonly ArmResult[]): Table {
  return table(arms, [
    ...ARM_COLUMNS,
    ...RELAY_COLUMNS,
    ['Bytes', ({ bytes }) => whole(bytes?.mean)],
    ['Whole floods', ({ messages }) => whole(messages?.transactions)],
  ]);
}

export function confirmationTable(confirmations: readonly Confirmation[]): Table {
  return table(
    confirmations.flatMap(({ sockets, virtual }) => [sockets, virtual]),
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

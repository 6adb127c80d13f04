import { networkOf, paceOf } from '../../report/run-tables.js';
import type { Cell, Column, Fact, Table } from '../../report/table.js';
import { asText, detectionCell, factsAsText, table, withInterval } from '../../report/table.js';
import type { RunSummary } from '../../scoring/summary.js';
import { duration, fixed, percent, seconds, signed, whole } from '../../support/numbers.js';
import { counted, printable } from '../../support/wording.js';
import { nameOf } from '../plan/arms.js';
import { attackLine } from '../plan/attacks.js';
import {
  type ArmResult,
  type AttackResult,
  armsOf,
  type Comparison,
  type Confirmation,
  type Difference,
  type Proof,
  walletCurveOf,
} from '../result.js';
import { answersOf, briefTrainingNote, losesDelivery, meaningsOf } from './answer.js';

/** A comparison for the terminal: the answer, the grid, and then the rest, with no line end after it. */
export function formatComparison(comparison: Comparison): string {
  const { attacks, baseline, confirmations } = comparison;
  const results = armsOf(attacks);
  const lines = (all: readonly string[]): string => all.map(printable).join('\n');
  const answers = answersOf(comparison).map(({ policy, verdict, lines: sentences }) =>
    lines([`${policy} against ${baseline}: ${verdict}.`, ...sentences.map((sentence) => `  ${sentence}`)]),
  );
  const details = [
    privacyTable(results),
    walletTable(results),
    sendersTable(results),
    proofTable(results),
    priceTable(results),
  ];
  return [
    ...answers,
    lines(warningsOf(comparison).map((warning) => `warning: ${warning}`)),
    ...(results.length > 0
      ? [asText(gridTable(results)), lines(gridNotes(results)), factsAsText(comparisonFacts(comparison))]
      : []),
    ...details.map(asText),
    ...comparison.checks.map(
      ({ check, attacks: made }) => `Checked ${printable(check)}:\n${asText(gridTable(armsOf(made)))}`,
    ),
    confirmed(confirmations),
  ]
    .filter(Boolean)
    .join('\n\n');
}

/** What a reader must know before trusting the answer. */
export function warningsOf({ attacks, confirmations, status, verdicts }: Comparison): string[] {
  const results = armsOf(attacks);
  const stopped = verdicts.length > 0 ? 'Interrupted before the end.' : 'Interrupted, so there is no verdict.';
  return [
    ...(status === 'interrupted' ? [stopped] : []),
    ...results.slice(0, 1).flatMap(({ topology: { warning } }) => warning ?? []),
    ...confirmations.flatMap(({ warnings }) => warnings),
    ...results
      // Attacks that share a run share its timing.
      .filter(
        ({ fidelity, run }, place) =>
          fidelity.verdict !== 'ok' && results.findIndex((other) => other.run === run) === place,
      )
      .map((arm) => `The run of ${nameOf(arm.policy, arm)} was distorted. ${arm.fidelity.reasons.join(' ')}`),
  ];
}

/** What the grid's words mean. */
export function gridNotes(arms: readonly ArmResult[]): string[] {
  const attacks = [...new Set(arms.map(({ attack }) => attack))];
  return [
    meaningsOf(arms.some(({ theta }) => theta !== null)),
    ...attacks.flatMap((attack) => attackLine(attack) ?? []),
    ...[briefTrainingNote(arms) ?? []].flat(),
  ];
}

export function sideText({ version, sha256 }: Comparison['sides'][0]): string {
  return sha256 ? `${version}, SHA-256 ${sha256.slice(0, 16)}` : version;
}

function comparisonFacts({ results: [first], attacks, scenario, sides }: Comparison): Fact[] {
  const { adoption, others, topology } = scenario;
  return [
    ...sides.map((side, place): Fact => [['Baseline', 'Policy'][place] ?? '', `${side.policy}: ${sideText(side)}`]),
    ['Network', `${topology}: ${networkOf(first)}`],
    ...attacks.map((attack, place): Fact => [place === 0 ? 'Attacks' : '', attackText(attack, first)]),
    ['Transactions', `${transactionsText(armsOf(attacks))} per arm, ${paceOf(first)}, seed ${first.seed}`],
    ['Adoption', adoption === undefined ? undefined : `${adoption}, and the rest run ${others}`],
  ];
}

/** Such as "1,000", or "200 to 4,000". */
export function transactionsText(arms: readonly ArmResult[]): string {
  const counts = arms.map(({ transactions }) => transactions);
  return [...new Set([Math.min(...counts), Math.max(...counts)])].map((count) => whole(count)).join(' to ');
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
function attackLabeller(arms: readonly ArmResult[]): (arm: ArmResult) => string {
  const several = new Set(arms.flatMap(({ theta }) => theta ?? [])).size > 1;
  return ({ attack, theta }) => (several && theta !== null ? `${attack} θ=${theta}` : attack);
}

/** One figure of an arm. It has two where a wallet sends several transactions. */
export interface Figure extends Pick<ArmResult, 'strongest' | 'difference'> {
  readonly arm: ArmResult;
  /** The attack, with all that tells this figure from its others. */
  readonly label: string;
}

export function figuresOf(arms: readonly ArmResult[]): Figure[] {
  const labelOf = attackLabeller(arms);
  return byPlace(arms).flatMap((arm) => {
    if (!arm.byTransactions) return { ...arm, arm, label: labelOf(arm) };
    return arm.byTransactions.map((figure) => {
      const size = figure.transactions > 1 ? `${figure.transactions} together` : 'each alone';
      return { ...figure, arm, label: `${labelOf(arm)}, ${size}` };
    });
  });
}

function gridCell(figure: Figure | undefined): Cell {
  if (!figure) return undefined;
  const { strongest, difference, arm } = figure;
  const text = `${fixed(strongest.detection)}${arm.practice ? '*' : ''}`;
  if (losesDelivery(arm)) return { text, aside: '(lossy)', mood: 'bad' };
  if (difference && difference.low > 0) return { text, aside: '(worse)', mood: 'bad' };
  const exposed = arm.bySender?.find(({ low }) => low > 0);
  if (exposed) return { text, aside: `(worse for ${exposed.senders})`, mood: 'bad' };
  return difference && difference.high < 0 ? { text, aside: '(better)', mood: 'good' } : text;
}

/** Attacks against policies. A word marks a difference from the baseline that is more than chance. */
export function gridTable(arms: readonly ArmResult[]): Table {
  const figures = figuresOf(arms);
  const figureOf = (label: string, policy: string): Figure | undefined =>
    figures.find((figure) => figure.label === label && armPolicy(figure.arm) === policy);
  return table(
    [...new Set(figures.map(({ label }) => label))],
    [
      ['Detection', (label) => label],
      ...[...new Set(arms.map(armPolicy))].map(
        (policy): Column<string> => [policy, (label) => gridCell(figureOf(label, policy))],
      ),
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
  // Wallets have a table of their own.
  const rows = byPlace(arms).map((arm) => ({ ...arm, ...arm.byTransactions?.[0], transactions: arm.transactions }));
  return table<ArmResult>(rows, [
    ...ARM_COLUMNS,
    ['Sent', ({ transactions }) => whole(transactions)],
    ...detectionColumns(names.length > 1 ? names : []),
    [`Detection, ${names.length > 1 ? 'strongest' : names[0]}`, ({ strongest }) => detectionCell(strongest)],
    AGAINST_BASELINE,
    [`Against θ = ${arms.find(({ theta }) => theta !== null)?.theta}`, ({ extraLinks }) => differenceCell(extraLinks)],
  ]);
}

/** Detection as a wallet sends more. */
export function walletTable(arms: readonly ArmResult[]): Table {
  const rows = byPlace(arms).filter((arm) => walletCurveOf(arm).length > 0);
  const sizes = [...new Set(rows.flatMap(walletCurveOf).map(({ transactions }) => transactions))];
  const pointOf = (arm: ArmResult, size: number) =>
    walletCurveOf(arm).find(({ transactions }) => transactions === size);
  return table<ArmResult>(rows, [
    ...ARM_COLUMNS,
    ...sizes.map(
      (size): Column<ArmResult> => [
        size === 1 ? "A wallet's first" : `${size}`,
        (arm) => fixed(pointOf(arm, size)?.detection, 2),
      ],
    ),
    ['All, against the baseline', ({ byTransactions }) => differenceCell(byTransactions?.at(-1)?.difference)],
  ]);
}

/** Each way of asking once, from the first attack that has it at that θ. */
export function proofsOf(arms: readonly ArmResult[]): (Proof & { readonly arm: ArmResult })[] {
  const several = new Set(arms.flatMap(({ theta }) => theta ?? [])).size > 1;
  // The adversary that reconnects has every way, and asks from the start, as the others may not.
  const widest = (arm: ArmResult): number => arm.proof?.length ?? 0;
  const all = byPlace(arms)
    .sort((a, b) => widest(b) - widest(a))
    .flatMap((arm) =>
      (arm.proof ?? []).map((proof) => ({ ...proof, arm, way: `${proof.way}${several ? `, θ = ${arm.theta}` : ''}` })),
    );
  const ways = [...new Set(all.map(({ way }) => way))].sort(
    (a, b) => Number(b.startsWith('listen')) - Number(a.startsWith('listen')),
  );
  return ways.flatMap((way) => {
    const { attack } = (all.find((each) => each.way === way) as (typeof all)[0]).arm;
    return all.filter((each) => each.way === way && each.arm.attack === attack);
  });
}

export function proofTable(arms: readonly ArmResult[]): Table {
  return table(proofsOf(arms), [
    ['Time to proof', ({ way }) => way],
    ['Policy', ({ arm }) => armPolicy(arm)],
    ['Senders', ({ sendersMs, senders = {} }) => withInterval(sendersMs, senders, seconds) ?? 'never'],
    ['Relayers', ({ relayersMs, relayers = {} }) => withInterval(relayersMs, relayers, seconds) ?? 'never'],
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

// A run's summary as tables, for the terminal and for its page.

import { ROLES } from '../experiment/experiment.js';
import { runtimeOf } from '../runtimes/index.js';
import type { EstimatorScore, RunSummary } from '../scoring/summary.js';
import type { Rate } from '../stats/intervals.js';
import { amount, fixed, percent, seconds, toSignificant, whole } from '../support/numbers.js';
import { counted } from '../support/wording.js';
import { asText, type Column, detectionCell, type Fact, factsAsText, type Table, table } from './table.js';

type Scores = RunSummary['estimators'];

export function networkSize({ topology: { nodes, links } }: RunSummary): string {
  return nodes === null || links === null ? 'an infinite tree' : `${counted(nodes, 'node')}, ${counted(links, 'link')}`;
}

export function networkOf(summary: RunSummary): string {
  const { place, keepsRealTime } = runtimeOf(summary);
  return `${networkSize(summary)}, in ${place}${keepsRealTime ? ` (${whole(summary.processes)} in all)` : ''}`;
}

export function adversaryText({ adversary, theta, spies }: RunSummary): string {
  const count = spies !== undefined && `${whole(spies)} ${spies === 1 ? 'spy' : 'spies'}`;
  return [adversary, theta !== null && `θ = ${theta}`, count].filter(Boolean).join(', ');
}

function walletsText({ payments }: RunSummary): string | undefined {
  if (!payments) return undefined;
  const { wallet, gapMs, redial } = payments;
  const peers =
    redial > 0 ? `with ${percent(redial)} of the outbound links drawn anew in between` : 'on the same links';
  return `${counted(wallet, 'payment')} each, ${period(gapMs)} apart, ${peers}`;
}

/** In the largest unit that it fills. */
function period(ms: number): string {
  const units = [
    [86_400_000, 'd'],
    [3_600_000, 'h'],
    [60_000, 'min'],
    [1000, 's'],
  ] as const;
  const [unitMs, unit] = units.find(([each]) => ms >= each) ?? [1, 'ms'];
  return `${toSignificant(ms / unitMs, 3)} ${unit}`;
}

export function paceOf({ rate }: RunSummary): string {
  return rate === null ? 'each an independent trial' : `${toSignificant(rate, 3)} per policy second`;
}

export function scoreTable({ estimators, blindGuess }: RunSummary): Table {
  const rows: [string, Partial<EstimatorScore> & { detection: number | null }][] = Object.entries(estimators);
  if (blindGuess) rows.push(['(a blind guess)', { detection: blindGuess }]);
  return table(rows, [
    ['Estimator', ([name]) => name],
    ['Detection (95 % interval)', ([, score]) => detectionCell(score)],
    ['Top 5', ([, { top5 }]) => fixed(top5)],
    ['Median rank', ([, { medianRank }]) => amount(medianRank)],
    ['Hop error', ([, { hopError }]) => fixed(hopError, 2)],
    ['Precision', ([, { precision }]) => fixed(precision)],
    ['Answered', ([, { answered }]) => (answered === 1 ? undefined : percent(answered))],
  ]);
}

export function anonymityTable(estimators: Scores): Table {
  const rows = Object.entries(estimators).flatMap(([name, { anonymity }]) => (anonymity ? { name, ...anonymity } : []));
  return table(rows, [
    ['Anonymity set', ({ name }) => name],
    ['Entropy (bits)', ({ entropyBits }) => fixed(entropyBits, 2)],
    ['Nodes in 90 % set', ({ set90 }) => fixed(set90.size, 1)],
    ['Claims', ({ set90 }) => fixed(set90.claimed)],
    ['Holds the source', ({ set90 }) => fixed(set90.coverage)],
  ]);
}

const THEORY_KINDS: Record<EstimatorScore['theory'][number]['kind'], string> = {
  exact: 'exact',
  'lower-bound': 'a lower bound',
  'upper-bound': 'an upper bound',
  limit: 'the limit as reports pile up',
  printed: "the paper's formula, not exact",
};

export function theoryTable(estimators: Scores): Table {
  const lines = Object.entries(estimators).flatMap(([name, { detection, theory }]) =>
    theory.map((line) => ({ name, detection, ...line })),
  );
  return table(lines, [
    ['Theory for', ({ name }) => name],
    ['Measured', ({ detection }) => fixed(detection)],
    ['Theory', ({ value }) => fixed(value)],
    ['Formula', ({ label }) => label],
    ['It is', ({ kind }) => THEORY_KINDS[kind]],
  ]);
}

export function theoryCaveat(estimators: Scores): string | false {
  const approximate = Object.values(estimators).some(({ theory }) => theory.some((line) => line.approximate));
  return approximate && 'The theory is for an infinite tree of this degree, so here it is only a guide.';
}

/** Detection among some of a run's transactions. */
interface Group extends Rate {
  readonly x: number | string;
  readonly transactions: number;
}

/** One way to split a run's transactions. */
export interface Split {
  readonly heading: string;
  readonly unit?: string;
  readonly title: string;
  readonly caption: string;
  /** Its groups are numbers, whose points are joined. */
  readonly joined?: boolean;
  groupsOf(score: EstimatorScore): Group[];
}

function walletSplit(senders: string, curveOf: (score: EstimatorScore) => EstimatorScore['wallet']): Split {
  return {
    heading: `Transactions combined${senders}`,
    unit: 'Wallets',
    title: `As a wallet sends more${senders}`,
    caption: "Detection when the evidence of a wallet's first transactions is combined.",
    joined: true,
    groupsOf: (score) =>
      curveOf(score).map((group) => ({ ...group, x: group.transactions, transactions: group.wallets })),
  };
}

export const SPLITS: readonly Split[] = [
  {
    heading: "Source's degree",
    title: "By the sender's degree",
    caption: 'Who is exposed: detection among senders with so many links.',
    groupsOf: ({ byDegree }) =>
      byDegree.map((band) => ({ ...band, x: [...new Set([band.minDegree, band.maxDegree])].join('–') })),
  },
  {
    heading: "Source's policy",
    title: "By the sender's policy",
    caption: 'Only some of the nodes run the policy under test.',
    groupsOf: ({ byPolicy }) => byPolicy.map((group) => ({ ...group, x: group.policy })),
  },
  {
    heading: "Source's role",
    title: "By the sender's role",
    caption: 'Only servers accept connections, so an eavesdropper has no link to the others.',
    groupsOf: ({ byRole }) => byRole.map((group) => ({ ...group, x: group.role })),
  },
  walletSplit('', ({ wallet, byRole }) => (byRole.some((group) => group.wallet) ? [] : wallet)),
  // Roles differ so much that a figure for all senders would hold for none.
  ...ROLES.map((role) =>
    walletSplit(`, ${role} senders`, ({ byRole }) => byRole.find((group) => group.role === role)?.wallet ?? []),
  ),
];

/** The estimators for which a split has more than one group. */
export function seriesOf(estimators: Scores, { groupsOf }: Split): { label: string; tone: number; groups: Group[] }[] {
  return Object.entries(estimators)
    .map(([label, score], tone) => ({ label, tone, groups: groupsOf(score) }))
    .filter(({ groups }) => groups.length > 1);
}

export function splitTable(estimators: Scores, split: Split): Table {
  const series = seriesOf(estimators, split);
  const rows = new Map(series.flatMap(({ groups }) => groups.map((group) => [group.x, group])));
  return table(
    [...rows.values()],
    [
      [split.heading, ({ x }) => x],
      [split.unit ?? 'Transactions', ({ transactions }) => whole(transactions)],
      ...series.map(
        ({ label, groups }): Column<Group> => [label, (row) => detectionCell(groups.find(({ x }) => x === row.x))],
      ),
    ],
  );
}

export function trafficByKind({ traffic, invEntries }: RunSummary): string | undefined {
  if (!traffic) return undefined;
  const sent = Object.entries(traffic).filter(([kind, { messages }]) => messages > 0 || kind === 'inv');
  const bytes = sent.map(([kind, { bytes }]) => `${kind} ${whole(bytes)}`);
  return `${whole(invEntries?.mean)} inv entries; bytes of ${bytes.join(', ')}`;
}

/** What daemons sent to other nodes in the whole run, the most bytes first. */
export function commandsText({ sockets }: RunSummary): string | undefined {
  const counts = Object.entries(sockets?.commands ?? {}).sort(([, a], [, b]) => b.bytes - a.bytes);
  return (
    counts.map(([name, { messages, bytes }]) => `${name} ${whole(messages)} (${whole(bytes)} bytes)`).join(', ') ||
    undefined
  );
}

function runFacts(summary: RunSummary): Fact[] {
  const { run, status, problem, delivery, reach50Ms, reach90Ms, messages, bytes, fidelity, announced } = summary;
  const reach = [
    reach50Ms && `50 % of nodes in ${seconds(reach50Ms.mean)}`,
    reach90Ms && `90 % in ${seconds(reach90Ms.mean)}`,
  ];
  return [
    ['Record', run],
    ['Status', status === 'complete' ? undefined : [status, problem].filter(Boolean).join(': ')],
    ['Network', networkOf(summary)],
    ['Policy', summary.policy],
    ['Adversary', adversaryText(summary)],
    ['Transactions', `${whole(summary.transactions)}, ${paceOf(summary)}, seed ${summary.seed}`],
    ['Wallets', walletsText(summary)],
    ['Delivery', delivery === null ? undefined : [percent(delivery, 2), ...reach].filter(Boolean).join(', ')],
    [
      'Announced',
      announced &&
        `by 50 %, 90 % and 99 % of servers ${Object.values(announced)
          .map((ms) => seconds(ms))
          .join(', ')} after the first`,
    ],
    ['Traffic', messages && `${whole(messages.mean)} messages and ${whole(bytes?.mean)} bytes per transaction`],
    ['', trafficByKind(summary)],
    ['Commands', commandsText(summary)],
    ['Fidelity', runtimeOf(summary).keepsRealTime ? fidelity.verdict : undefined],
    ...fidelity.reasons.map((reason): Fact => ['', reason]),
  ];
}

export const NOTHING_TO_SCORE = 'No transaction finished, so there is nothing to score.';
export const CLUSTERED = 'Intervals allow for transactions that share a source, a timer or an epoch.';

export function graphWarning({ topology: { warning } }: RunSummary): string | false {
  return warning !== undefined && `warning: ${warning}`;
}

/** A run's result for the terminal, with no line end after it. Its notices are left to the reporter. */
export function formatSummary(summary: RunSummary): string {
  const { estimators, transactions, clustered } = summary;
  const lines = (...parts: (string | false)[]): string => parts.filter(Boolean).join('\n');
  return [
    factsAsText(runFacts(summary)),
    transactions === 0
      ? NOTHING_TO_SCORE
      : lines(asText(scoreTable(summary)), clustered && CLUSTERED, graphWarning(summary)),
    lines(asText(theoryTable(estimators)), theoryCaveat(estimators)),
    ...SPLITS.map((split) => asText(splitTable(estimators, split))),
    asText(anonymityTable(estimators)),
  ]
    .filter(Boolean)
    .join('\n\n');
}

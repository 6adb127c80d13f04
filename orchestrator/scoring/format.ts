import { counted, printable } from '../../topologies/wording.js';
import { table } from '../terminal.js';
import { fixed, percent, range, seconds, whole } from './figures.js';
import type { EstimatorScore, RunSummary } from './summary.js';

type Scores = readonly [name: string, score: EstimatorScore][];

interface Group {
  readonly label: string;
  readonly count: number;
  readonly detection: number;
  readonly low: number;
  readonly high: number;
}

/** A run's result for the terminal, with no line end after it. Its notices are left to the reporter. */
export function formatSummary(summary: RunSummary): string {
  const scores = Object.entries(summary.estimators);
  const sent = ({ transactions }: { transactions: number }): { count: number } => ({ count: transactions });
  return [
    table(facts(summary)),
    scoreTable(scores, summary),
    theoryTable(scores),
    groupTable(scores, ["Source's degree", 'Transactions'], ({ byDegree }) =>
      (byDegree.length > 1 ? byDegree : []).map((band) => ({
        ...band,
        ...sent(band),
        label: [...new Set([band.minDegree, band.maxDegree])].join(' to '),
      })),
    ),
    groupTable(scores, ["Source's policy", 'Transactions'], ({ byPolicy }) =>
      byPolicy.map((group) => ({ ...group, ...sent(group), label: group.policy })),
    ),
    groupTable(scores, ["Source's role", 'Transactions'], ({ byRole }) =>
      byRole.map((group) => ({ ...group, ...sent(group), label: group.role })),
    ),
    groupTable(scores, ['Transactions combined', 'Wallets'], ({ wallet }) =>
      wallet.map((group) => ({ ...group, count: group.wallets, label: String(group.transactions) })),
    ),
    anonymityTable(scores),
  ]
    .filter(Boolean)
    .join('\n\n');
}

export function networkOf({ topology: { nodes, links }, runtime, processes }: RunSummary): string {
  const graph = nodes === null ? 'an infinite tree' : `${counted(nodes, 'node')}, ${counted(links ?? 0, 'link')}`;
  const where =
    runtime === 'virtual' ? 'in virtual time' : `on real sockets (${runtime}), in ${whole(processes)} processes`;
  return `${graph}, ${where}`;
}

export function paceOf({ rate }: RunSummary): string {
  return rate === null ? 'each an independent trial' : `${Number(rate.toPrecision(3))} per policy second`;
}

function facts(summary: RunSummary): string[][] {
  const { run, status, problem, runtime, theta, delivery, messages, bytes, fidelity } = summary;
  const reach = [
    summary.reach50Ms && `50 % of nodes in ${seconds(summary.reach50Ms.mean)}`,
    summary.reach90Ms && `90 % in ${seconds(summary.reach90Ms.mean)}`,
  ];
  const rows: [string, string | false | null][] = [
    ['Record', run],
    ['Status', status !== 'complete' && [status, problem].filter(Boolean).join(': ')],
    ['Network', networkOf(summary)],
    ['Policy', summary.policy],
    ['Adversary', theta === null ? summary.adversary : `${summary.adversary}, θ = ${theta}`],
    ['Transactions', `${whole(summary.transactions)}, ${paceOf(summary)}, seed ${summary.seed}`],
    ['Delivery', delivery !== null && [percent(delivery), ...reach].filter(Boolean).join(', ')],
    ['Traffic', messages && `${whole(messages.mean)} messages and ${whole(bytes?.mean)} bytes per transaction`],
    ['Fidelity', runtime !== 'virtual' && fidelity.verdict],
    ...fidelity.reasons.map((reason): [string, string] => ['', reason]),
  ];
  return rows.flatMap(([name, text]) => (text ? [[name, text]] : []));
}

function scoreTable(scores: Scores, { blindGuess, clustered, transactions }: RunSummary): string {
  if (transactions === 0) return 'No transaction finished, so there is nothing to score.';
  const withPrecision = scores.some(([, { precision }]) => precision !== null);
  const rows = table([
    [
      'Estimator',
      'Detection',
      '95 % interval',
      'Top 5',
      'Median rank',
      'Hop error',
      ...(withPrecision ? ['Precision'] : []),
    ],
    ...scores.map(([name, score]) => [
      name,
      fixed(score.detection),
      range(score),
      fixed(score.top5),
      fixed(score.medianRank, Number.isInteger(score.medianRank) ? 0 : 1),
      fixed(score.hopError, 2),
      ...(withPrecision ? [fixed(score.precision)] : []),
    ]),
    ...(blindGuess ? [['(a blind guess)', fixed(blindGuess, blindGuess < 0.001 ? 5 : 3)]] : []),
  ]);
  const silences = scores.flatMap(([name, { answered }]) =>
    answered !== null && answered < 1
      ? printable(`${name} named a suspect for ${percent(answered)} of transactions.`)
      : [],
  );
  const note = clustered ? ['Intervals allow for transactions that share a source, a timer or an epoch.'] : [];
  return [rows, ...silences, ...note].join('\n');
}

function theoryTable(scores: Scores): string {
  const lines = scores.flatMap(([name, { detection, theory }]) => theory.map((line) => ({ name, detection, ...line })));
  if (lines.length === 0) return '';
  const rows = table([
    ['Theory for', 'Measured', 'Theory', 'Kind', 'Formula'],
    ...lines.map(({ name, detection, value, kind, label }) => [
      name,
      fixed(detection),
      fixed(value),
      kind.replace('-', ' '),
      label,
    ]),
  ]);
  return lines[0].approximate
    ? `${rows}\nThe theory is for an infinite tree of this degree, so here it is only a guide.`
    : rows;
}

function groupTable(scores: Scores, headings: readonly string[], groupsOf: (score: EstimatorScore) => Group[]): string {
  const columns = scores.map(([, score]) => groupsOf(score));
  if (!columns[0]?.length) return '';
  return table([
    [...headings, ...scores.map(([name]) => name)],
    ...columns[0].map(({ label, count }, row) => [
      label,
      whole(count),
      ...columns.map((groups) => `${fixed(groups[row].detection)} (${range(groups[row])})`),
    ]),
  ]);
}

function anonymityTable(scores: Scores): string {
  const rows = scores.flatMap(([name, { anonymity }]) => {
    if (!anonymity) return [];
    const { size, claimed, coverage } = anonymity.set90;
    return [[name, fixed(anonymity.entropyBits, 2), fixed(size, 1), fixed(claimed), fixed(coverage)]];
  });
  const headings = ['Anonymity set', 'Entropy (bits)', 'Nodes in 90 % set', 'Claims', 'Holds the source'];
  return rows.length === 0 ? '' : table([headings, ...rows]);
}

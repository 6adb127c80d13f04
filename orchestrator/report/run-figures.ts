import type { EstimatorScore, RunSummary } from '../scoring/summary.js';
import { detection, rate, whole } from './format.js';
import type { Content } from './html.js';
import { figure, numbers, table } from './page.js';
import { type Axis, type Curve, curvesChart, rateAxis } from './plots/curves.js';
import { rowsChart } from './plots/rows.js';

type Theory = EstimatorScore['theory'][number];

/** Detection among some of a run's transactions. */
interface Group {
  readonly x: number | string;
  readonly count: number;
  readonly detection: number;
  readonly low: number;
  readonly high: number;
}

interface Breakdown {
  readonly title: string;
  readonly caption: string;
  readonly x: Axis;
  readonly unit?: string;
  /** For a numeric axis. */
  readonly joined?: boolean;
  readonly guide?: Curve;
  groupsOf(score: EstimatorScore): Group[];
}

const KINDS: Record<Theory['kind'], string> = {
  exact: 'exact',
  'lower-bound': 'a lower bound',
  'upper-bound': 'an upper bound',
  limit: 'the limit as reports pile up',
  printed: "the paper's formula, which is not exact",
};

function theoryKind({ kind, approximate }: Theory): string {
  return KINDS[kind] + (approximate ? ', on the infinite tree of this degree' : '');
}

function detectionFigure({ estimators, blindGuess }: RunSummary): Content {
  const rows = Object.entries(estimators).flatMap(([label, { detection: value, low, high, theory }], tone) => {
    if (value === null || low === null || high === null) return [];
    return {
      label,
      tone,
      value,
      low,
      high,
      levels: theory.map((line) => ({ ...line, label: `Theory: ${line.label}` })),
    };
  });
  if (rows.length === 0) return undefined;
  const floor = blindGuess === null ? undefined : { label: 'A blind guess', value: blindGuess };
  const lines = Object.entries(estimators).flatMap(([name, { theory }]) => theory.map((line) => ({ name, ...line })));
  const theoryTable = table(lines, [
    ['Estimator', ({ name }) => name],
    ['Theory', ({ label }) => label],
    ['Rate', ({ value }) => rate(value)],
    ['It is', theoryKind],
  ]);
  const onTree = lines.some(({ approximate }) => approximate) ? ' Theory is for the infinite tree of this degree.' : '';
  return figure(
    rowsChart({ title: 'How often the sender is found', axis: 'Detection', rows, floor }),
    `Each bar is a 95 % interval.${onTree}`,
    lines.length > 0 && numbers(theoryTable),
  );
}

const BREAKDOWNS: readonly Breakdown[] = [
  {
    title: "By the sender's degree",
    caption: 'Who is exposed: detection among senders with so many links.',
    x: { label: 'Degree' },
    groupsOf: ({ byDegree }) =>
      byDegree.map(({ minDegree: min, maxDegree: max, transactions: count, ...group }) => ({
        ...group,
        count,
        x: min === max ? `${min}` : `${min}–${max}`,
      })),
  },
  {
    title: "By the sender's policy",
    caption: 'Only some of the nodes run the policy under test.',
    x: { label: 'Policy' },
    groupsOf: ({ byPolicy }) => byPolicy.map((group) => ({ ...group, x: group.policy, count: group.transactions })),
  },
  {
    title: "By the sender's role",
    caption: 'A client accepts no connection, so an eavesdropper has no link to it.',
    x: { label: 'Role' },
    groupsOf: ({ byRole }) => byRole.map((group) => ({ ...group, x: group.role, count: group.transactions })),
  },
  {
    title: 'As a wallet sends more',
    caption: "Detection when the evidence of a wallet's first transactions is combined.",
    x: { label: 'Transactions combined' },
    unit: 'Wallets',
    joined: true,
    groupsOf: ({ wallet }) => wallet.map((group) => ({ ...group, x: group.transactions, count: group.wallets })),
  },
  {
    title: 'Can the probabilities be believed?',
    caption: 'Transactions are grouped by the probability that their top suspect was given.',
    x: { label: 'Claimed probability', scale: { domain: [0, 1] } },
    joined: true,
    guide: { label: 'Right as often as claimed', dash: 'dotted', points: [0, 1].map((x) => ({ x, y: x })) },
    groupsOf: ({ anonymity }) =>
      (anonymity?.calibration ?? []).map((bin) => ({
        ...bin,
        x: Number(bin.claimed.toFixed(3)),
        count: bin.transactions,
      })),
  },
];

function breakdownFigure({ estimators }: RunSummary, breakdown: Breakdown): Content {
  const { title, caption, unit = 'Transactions', joined, guide } = breakdown;
  const series = Object.entries(estimators)
    .map(([label, score], tone) => ({ label, tone, groups: breakdown.groupsOf(score) }))
    .filter(({ groups }) => groups.length > 1);
  if (series.length === 0) return undefined;
  const curves: Curve[] = series.map(({ label, tone, groups }) => ({
    label,
    tone,
    measured: true,
    dash: joined ? 'solid' : undefined,
    points: groups.map((group) => ({ ...group, y: group.detection })),
  }));
  if (guide) curves.push(guide);
  const xs = [...new Set(series.flatMap(({ groups }) => groups.map(({ x }) => x)))];
  const categories: Axis = { ...breakdown.x, ticks: xs, scale: { type: 'point', domain: xs } };
  const x = guide ? breakdown.x : categories;
  const rows = series.flatMap(({ label, groups }) => groups.map((group) => ({ label, ...group })));
  return figure(
    curvesChart({ title, x, y: rateAxis('Detection', curves), curves, dodge: !guide }),
    caption,
    numbers(
      table(rows, [
        ['Estimator', ({ label }) => label],
        [x.label, (row) => row.x],
        [unit, ({ count }) => whole(count)],
        ['Detection', detection],
      ]),
    ),
  );
}

/** Those that have something to show. */
export function scoreFigures(summary: RunSummary): Content {
  return [detectionFigure(summary), BREAKDOWNS.map((breakdown) => breakdownFigure(summary, breakdown))];
}

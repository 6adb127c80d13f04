import type { RunSummary } from '../scoring/summary.js';
import type { Content } from '../support/html.js';
import { fixed } from '../support/numbers.js';
import { figure, numbers } from './page.js';
import { type Axis, type Curve, curvesChart, rateAxis } from './plots/curves.js';
import { rowsChart } from './plots/rows.js';
import { SPLITS, type Split, seriesOf, splitTable, theoryCaveat, theoryTable } from './run-tables.js';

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
  const theory = theoryTable(estimators);
  return figure(
    rowsChart({ title: 'How often the sender is found', axis: 'Detection', rows, floor }),
    ['Each bar is a 95 % interval. ', theoryCaveat(estimators)],
    theory.rows.length > 0 && numbers(theory),
  );
}

const CALIBRATION: Split = {
  heading: 'Claimed probability',
  title: 'Can the probabilities be believed?',
  caption: 'Transactions are grouped by the probability that their top suspect was given.',
  joined: true,
  groupsOf: ({ anonymity }) => (anonymity?.calibration ?? []).map((bin) => ({ ...bin, x: Number(fixed(bin.claimed)) })),
};
const AS_CLAIMED: Curve = {
  label: 'Right as often as claimed',
  dash: 'dotted',
  points: [0, 1].map((x) => ({ x, y: x })),
};

/** With a `guide`, x runs from 0 to 1. Without, each group has a place of its own. */
function splitFigure({ estimators }: RunSummary, split: Split, guide?: Curve): Content {
  const { heading: label, title, caption, joined } = split;
  const series = seriesOf(estimators, split);
  if (series.length === 0) return undefined;
  const curves = series.map(({ groups, ...key }): Curve => {
    const points = groups.map((group) => ({ ...group, y: group.detection }));
    return { ...key, measured: true, dash: joined ? 'solid' : undefined, points };
  });
  if (guide) curves.push(guide);
  const xs = [...new Set(series.flatMap(({ groups }) => groups.map(({ x }) => x)))];
  const x: Axis = guide
    ? { label, scale: { domain: [0, 1] } }
    : { label, ticks: xs, scale: { type: 'point', domain: xs } };
  const chart = curvesChart({ title, x, y: rateAxis('Detection', curves), curves, dodge: !guide });
  return figure(chart, caption, numbers(splitTable(estimators, split)));
}

/** Those that have something to show. */
export function scoreFigures(summary: RunSummary): Content {
  const splits = SPLITS.map((split) => splitFigure(summary, split));
  return [detectionFigure(summary), splits, splitFigure(summary, CALIBRATION, AS_CLAIMED)];
}

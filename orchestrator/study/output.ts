// A study as tables, a figure and a page.

import { banner, commandSection, figure, figures, note, noticesSection, page, section } from '../report/page.js';
import { type Chart, standaloneSvg, titlePanel } from '../report/plots/canvas.js';
import { type Axis, type Curve, curvesChart, rateAxis } from '../report/plots/curves.js';
import { asCsv, asHtml, type Column, detectionCell, type Table, table, withInterval } from '../report/table.js';
import type { RunSummary } from '../scoring/summary.js';
import { percent, seconds, whole } from '../support/numbers.js';
import { counted } from '../support/wording.js';
import type { Layout } from './layout.js';
import type { Estimate, StudyCell } from './result.js';

const DRAWN: Readonly<Record<Layout['draw'], { label: string; of(cell: StudyCell): Estimate | null }>> = {
  detection: { label: 'Detection', of: ({ detection: mean, low, high }) => ({ mean, low, high }) },
  delay: {
    label: 'Seconds to reach 90 % of nodes',
    of: ({ reach90Ms: time }) => time && { mean: time.mean / 1000, low: time.low / 1000, high: time.high / 1000 },
  },
  traffic: {
    label: 'Kilobytes per transaction',
    of: ({ bytes }) => bytes && { mean: bytes.mean / 1000, low: bytes.low / 1000, high: bytes.high / 1000 },
  },
};
const AXIS_NAMES = new Map([
  ['adversary.p', 'Share of spies, p'],
  ['theta', 'Links to each server, θ'],
  ['topology.n', 'Servers, n'],
]);
/** Values that differ by more than this factor go on a logarithmic axis. */
const LINEAR_RANGE = 50;

const valueColumns = <Row extends Pick<StudyCell, 'values'>>(keys: readonly string[]): Column<Row>[] =>
  keys.map((key) => [key, ({ values }) => values[key]]);

export function studyTable({ keys }: Layout, cells: readonly StudyCell[]): Table {
  return table<StudyCell>(cells, [
    ['Policy', ({ policy }) => policy],
    ...valueColumns<StudyCell>(keys),
    ['Detection (95 % interval)', detectionCell],
    ['Estimator', ({ estimator }) => estimator],
    ['Delivery', ({ delivery }) => percent(delivery, 2)],
    ['To 90 %', ({ reach90Ms }) => reach90Ms && withInterval(reach90Ms.mean, reach90Ms, seconds)],
    ['Bytes', ({ bytes }) => bytes && withInterval(bytes.mean, bytes, whole)],
  ]);
}

function axisOf(key: string | undefined, xs: readonly (string | number)[]): Axis {
  const label = key === undefined ? 'Policy' : (AXIS_NAMES.get(key) ?? key);
  if (!xs.every((x) => typeof x === 'number')) return { label, ticks: xs, scale: { type: 'point', domain: xs } };
  const isWide = Math.min(...xs) > 0 && Math.max(...xs) > LINEAR_RANGE * Math.min(...xs);
  return { label, format: '~g', ...(isWide && { scale: { type: 'log' } }) };
}

/** One panel for each combination of the keys after the first. They share their y axis. */
function chartsOf({ keys: [key, ...others], draw }: Layout, cells: readonly StudyCell[]): Chart[] {
  const { label, of } = DRAWN[draw];
  const xOf = ({ values, policy }: StudyCell): string | number => (key === undefined ? policy : values[key]);
  const isNumeric = cells.every((cell) => typeof xOf(cell) === 'number');
  const curvesOf = (shown: readonly StudyCell[]): Curve[] =>
    [...new Set(cells.map(({ policy }) => policy))].map((policy, tone) => {
      const points = shown.flatMap((cell) => {
        const found = cell.policy === policy && of(cell);
        return found ? { ...found, x: isNumeric ? xOf(cell) : String(xOf(cell)), y: found.mean } : [];
      });
      if (isNumeric) points.sort((a, b) => Number(a.x) - Number(b.x));
      return { label: policy, tone, points, measured: true, dash: key === undefined ? undefined : 'solid' };
    });
  const all = curvesOf(cells);
  const x = axisOf(key, [...new Set(all.flatMap(({ points }) => points.map((point) => point.x)))]);
  const highest = Math.max(1e-9, ...all.flatMap(({ points }) => points.map(({ high = 0 }) => high)));
  const y = draw === 'detection' ? rateAxis(label, all) : { label, scale: { domain: [0, highest], nice: true } };
  const panelOf = ({ values }: StudyCell): string => others.map((other) => `${other} = ${values[other]}`).join(', ');
  return [...new Set(cells.map(panelOf))].map((panel) =>
    curvesChart({
      title: panel || titleOf(label, x),
      x,
      y,
      curves: curvesOf(cells.filter((cell) => panelOf(cell) === panel)),
      dodge: key !== undefined && !isNumeric,
    }),
  );
}

const titleOf = (measure: string, { label }: Pick<Axis, 'label'>): string =>
  `${measure} by ${label[0].toLowerCase()}${label.slice(1)}`;

/** Per file name, its text. `summaries` are per cell and graph. */
export function studyFiles(
  layout: Layout,
  cells: readonly StudyCell[],
  summaries: readonly RunSummary[][],
  notices: readonly string[],
): Record<string, string> {
  const { keys, draw, command } = layout;
  const charts = chartsOf(layout, cells);
  const title = titleOf(DRAWN[draw].label, axisOf(keys[0], ['']));
  const stacked: Chart = {
    title,
    panels: (width) => charts.flatMap((chart) => [titlePanel(chart.title, width), ...chart.panels(width)]),
  };
  const perGraph = cells.flatMap((cell, place) =>
    summaries[place].flatMap((summary, graph) =>
      Object.entries(summary.estimators).map(([estimator, score]) => ({
        ...cell,
        ...score,
        estimator,
        summary,
        graph,
        ...layout.cells[place].runs[graph],
      })),
    ),
  );
  const perCell = cells.flatMap((cell) =>
    Object.entries(cell.estimators).map(([estimator, rate]) => ({ ...cell, ...rate, estimator })),
  );
  const named = <Row extends object>(...names: (keyof Row & string)[]): Column<Row>[] =>
    names.map((name) => [name, (row) => row[name] as string]);
  const distorted = summaries.flat().filter(({ fidelity }) => fidelity.verdict !== 'ok').length;
  const [{ graphs, transactions }] = cells;
  const caption =
    graphs > 1
      ? `Each point is the mean of ${counted(graphs, 'graph')}, with ${counted(transactions, 'transaction')} on each. Its bar is a 95 % interval that covers the variation between graphs.`
      : 'Each point is from one graph, and its bar is a 95 % interval that holds for that graph alone.';
  return {
    'study.csv': asCsv(
      table(perGraph, [
        ['policy', ({ policy }) => policy],
        ...valueColumns<(typeof perGraph)[0]>(keys),
        ...named<(typeof perGraph)[0]>('graph', 'seed', 'estimator', 'detection', 'low', 'high'),
        ['sent', ({ transactions: sent }) => sent],
        ['delivery', ({ summary }) => summary.bytes && summary.delivery],
        ['reach90_ms', ({ summary }) => summary.bytes && summary.reach90Ms?.mean],
        ['bytes', ({ summary }) => summary.bytes?.mean],
        ['command', (row) => row.command],
      ]),
    ),
    'pooled.csv': asCsv(
      table(perCell, [
        ['policy', ({ policy }) => policy],
        ...valueColumns<(typeof perCell)[0]>(keys),
        ...named<(typeof perCell)[0]>('estimator', 'detection', 'low', 'high', 'graphs', 'delivery'),
        ['reach90_ms', ({ reach90Ms }) => reach90Ms?.mean],
        ['bytes', ({ bytes }) => bytes?.mean],
      ]),
    ),
    'figure.svg': standaloneSvg(charts.length > 1 ? stacked : charts[0]),
    'report.html': page('Study', title, [
      distorted > 0 &&
        banner('bad', `The timing of ${counted(distorted, 'run')} was distorted: do not rely on these results`, []),
      figures(charts.map((chart) => figure(chart, caption))),
      section('The numbers', asHtml(studyTable(layout, cells))),
      noticesSection(notices),
      commandSection(command, note('study.csv gives each graph with the earshot run that repeats it alone.')),
    ]),
  };
}

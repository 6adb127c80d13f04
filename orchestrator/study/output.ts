// A study as tables, a figure and a page.

import { banner, commandSection, figure, note, noticesSection, page, section } from '../report/page.js';
import { standaloneSvg } from '../report/plots/canvas.js';
import { asCsv, asHtml, type Column, detectionCell, type Table, table, withInterval } from '../report/table.js';
import type { RunSummary } from '../scoring/summary.js';
import { percent, seconds, whole } from '../support/numbers.js';
import { counted } from '../support/wording.js';
import { studyChart } from './figure.js';
import type { Layout } from './layout.js';
import { foundIn, hasWallets } from './pool.js';
import type { StudyCell } from './result.js';

const valueColumns = <Row extends Pick<StudyCell, 'values'>>(keys: readonly string[]): Column<Row>[] =>
  keys.map((key) => [key, ({ values }) => values[key]]);

export function studyTable({ keys }: Layout, cells: readonly StudyCell[]): Table {
  const roles = [...new Set(cells.flatMap(({ byRole = {} }) => Object.keys(byRole)))];
  return table<StudyCell>(cells, [
    ['Policy', ({ policy }) => policy],
    ...valueColumns<StudyCell>(keys),
    ['Detection (95 % interval)', detectionCell],
    ...roles.map((role): Column<StudyCell> => [`Of ${role} senders`, ({ byRole }) => detectionCell(byRole?.[role])]),
    ['Estimator', ({ estimator }) => estimator],
    ['Delivery', ({ delivery }) => percent(delivery, 2)],
    ['To 90 %', ({ reach90Ms }) => reach90Ms && withInterval(reach90Ms.mean, reach90Ms, seconds)],
    ['Bytes', ({ bytes }) => bytes && withInterval(bytes.mean, bytes, whole)],
  ]);
}

/** Per file name, its text. `summaries` are per cell and graph. */
export function studyFiles(
  layout: Layout,
  cells: readonly StudyCell[],
  summaries: readonly RunSummary[][],
  notices: readonly string[],
): Record<string, string> {
  const { keys, command } = layout;
  const chart = studyChart(layout, cells, summaries.flat().some(hasWallets));
  const perGraph = cells.flatMap((cell, place) =>
    summaries[place].flatMap((summary, graph) =>
      Object.keys(summary.estimators).map((estimator) => ({
        ...cell,
        ...foundIn(layout, summary, estimator),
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
  return {
    'study.csv': asCsv(
      table(perGraph, [
        ['policy', ({ policy }) => policy],
        ...valueColumns<(typeof perGraph)[0]>(keys),
        ...named<(typeof perGraph)[0]>('graph', 'seed', 'estimator', 'detection', 'low', 'high'),
        ['sent', ({ summary }) => summary.transactions],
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
    'figure.svg': standaloneSvg(chart),
    'report.html': page('Study', chart.title, [
      distorted > 0 &&
        banner('bad', `The timing of ${counted(distorted, 'run')} was distorted: do not rely on these results`, []),
      figure(chart, 'figure.svg holds this figure as a file.'),
      section('The numbers', asHtml(studyTable(layout, cells))),
      noticesSection(notices),
      commandSection(command, note('study.csv gives each graph with the earshot run that repeats it alone.')),
    ]),
  };
}

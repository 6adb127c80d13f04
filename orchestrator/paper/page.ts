import {
  banner,
  commandSection,
  figure,
  figures,
  folded,
  note,
  noticesSection,
  numbers,
  page,
  section,
} from '../report/page.js';
import { asHtml, type Column, detectionCell, type Table, table } from '../report/table.js';
import { type Content, html } from '../support/html.js';
import { fixed } from '../support/numbers.js';
import { counted } from '../support/wording.js';
import { figureChart } from './figure-output.js';
import type { Figure } from './figures.js';
import type { Measurements } from './measure.js';
import { SUMMARY_DEGREE, type SummaryRow, summaryTable } from './summary-table.js';

export interface PaperResult {
  /** Those whose every point was measured. */
  readonly figures: readonly Figure[];
  readonly summary: readonly SummaryRow[];
  readonly measurements: Measurements;
  readonly transactions: number;
  readonly seed: number;
  /** What was not drawn and why, as sentences. */
  readonly missing: readonly string[];
  readonly notices: readonly string[];
}

function figureNumbers({ against, xs, measured, theory }: Figure, measurements: Measurements): Table {
  return table(xs, [
    [against === 'd' ? 'd' : 'θ', (x) => x],
    ...measured.map(({ label, at }): Column<number> => [label, (x) => detectionCell(measurements(at(x)))]),
    ...theory.map(({ label, at }): Column<number> => [label, (x) => fixed(at(x))]),
  ]);
}

function summarySection(rows: readonly SummaryRow[]): Content {
  const formulas = new Map(rows.map(({ theorem, formula }) => [theorem, formula]));
  return section(
    `The summary table, on the ${SUMMARY_DEGREE}-regular tree`,
    asHtml(summaryTable(rows)),
    folded(
      'The formulas',
      html`<ul>${[...formulas].sort().map(([theorem, formula]) => html`<li>${theorem}: ${formula}</li>`)}</ul>`,
    ),
  );
}

export function paperPage({
  figures: drawn,
  summary,
  measurements,
  transactions,
  seed,
  missing,
  notices,
}: PaperResult): string {
  const shown = drawn.map((each) =>
    figure(figureChart(each, measurements), each.caption, numbers(figureNumbers(each, measurements))),
  );
  return page("The paper's figures", 'Anonymity Properties of the Bitcoin P2P Network, measured', [
    html`<p class="lead">The results of Fanti and Viswanath, from Earshot's own nodes and policies in virtual time.
Detection is the chance that an eavesdropper names a transaction's sender.</p>`,
    note([
      `Each symbol stands for ${counted(transactions, 'trial')}, and its bar is a 95 % interval. `,
      "Solid lines are exact rates on regular trees. Broken lines are the paper's formulas.",
    ]),
    missing.length > 0 && banner('bad', 'Part of the paper is missing', missing),
    shown.length > 0 && section('Figures', figures(shown)),
    summary.length > 0 && summarySection(summary),
    noticesSection(notices),
    commandSection(
      `earshot paper --transactions ${transactions} --seed ${seed}`,
      note('The CSV files beside this page give each point with the earshot run that repeats it alone.'),
    ),
  ]);
}

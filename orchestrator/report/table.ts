// The one table model. A table is built once, and drawn as text, HTML or CSV.

import { toCell } from '../../topologies/cells.js';
import { type Content, html, type Markup } from '../support/html.js';
import { type Format, fixed, type Maybe } from '../support/numbers.js';
import { printable } from '../support/wording.js';

/** A figure with a remark beside it, such as its interval. */
interface Annotated {
  readonly text: string;
  readonly aside: string;
  /** On a page, it colours the cell. */
  readonly mood?: 'good' | 'bad';
}

/** Null and undefined are missing values. */
export type Cell = string | number | boolean | Annotated | null | undefined;
export type Column<Row> = readonly [heading: string, cell: (row: Row) => Cell];
/** A name and its value. One with no value is left out. */
export type Fact = readonly [name: string, value: Cell];

/** The first column names the row. */
export interface Table {
  readonly headings: readonly string[];
  readonly rows: readonly (readonly Cell[])[];
}

export function table<Row>(rows: readonly Row[], columns: readonly Column<Row>[]): Table {
  return {
    headings: columns.map(([heading]) => heading),
    rows: rows.map((row) => columns.map(([, cell]) => cell(row))),
  };
}

export function withInterval(value: Maybe, { low, high }: { low?: Maybe; high?: Maybe }, format: Format = fixed): Cell {
  const text = format(value);
  return text && format(low) !== format(high) ? { text, aside: `(${format(low)} to ${format(high)})` } : text;
}

export function detectionCell(score: { detection: Maybe; low?: Maybe; high?: Maybe } | undefined): Cell {
  return score && withInterval(score.detection, score);
}

const MISSING = '–';
/** On a page, a longer cell is broken into lines. */
const LONGEST_UNBROKEN = 30;
const isGiven = (cell: Cell): cell is NonNullable<Cell> => cell !== undefined && cell !== null;

/** People are shown no column that has nothing in any row. */
function withoutEmptyColumns({ headings, rows }: Table): Table {
  const filled = headings.map((_, column) => rows.some((row) => isGiven(row[column])));
  const kept = <Value>(row: readonly Value[]): Value[] => row.filter((_, column) => filled[column]);
  return { headings: kept(headings), rows: rows.map(kept) };
}

export function cellText(cell: Cell): string {
  if (!isGiven(cell)) return MISSING;
  return typeof cell === 'object' ? `${cell.text} ${cell.aside}` : String(cell);
}

/** Rows as aligned columns, with no line end after the last. A column of numbers below its heading goes right. */
export function aligned(rows: readonly (readonly Cell[])[]): string {
  const cells = rows.map((row) => row.map((cell) => printable(cellText(cell))));
  const columns = Array.from({ length: Math.max(0, ...cells.map((row) => row.length)) }, (_, index) => {
    const column = cells.map((row) => row[index] ?? '');
    const width = Math.max(...column.map((cell) => cell.length));
    const numeric = index > 0 && column.slice(1).every((cell) => /^([-+−–—]?[\d.,]*( ?(%|m?s|[kKM]i?B))?)$/.test(cell));
    return column.map((cell) => (numeric ? cell.padStart(width) : cell.padEnd(width)));
  });
  const line = (row: number): string => columns.map((column) => column[row]).join('  ');
  return cells.map((_, row) => line(row).trimEnd()).join('\n');
}

/** Empty for a table with no rows. */
export function asText(whole: Table): string {
  const { headings, rows } = withoutEmptyColumns(whole);
  return rows.length === 0 ? '' : aligned([headings, ...rows]);
}

export function factsAsText(facts: readonly Fact[]): string {
  return aligned(facts.filter(([, value]) => isGiven(value)));
}

function cellHtml(cell: Cell): Content {
  if (isGiven(cell) && typeof cell === 'object') return html`${cell.text} <span>${cell.aside}</span>`;
  const text = cellText(cell);
  return text.length > LONGEST_UNBROKEN ? html`<div class="long">${text}</div>` : text;
}

function dataCell(cell: Cell): Markup {
  const mood = typeof cell === 'object' && cell?.mood;
  return mood ? html`<td class="${mood}">${cellHtml(cell)}</td>` : html`<td>${cellHtml(cell)}</td>`;
}

export function asHtml(whole: Table): Content {
  const { headings, rows } = withoutEmptyColumns(whole);
  if (rows.length === 0) return undefined;
  const line = ([name, ...cells]: readonly Cell[]): Markup =>
    html`<tr><th scope="row">${cellHtml(name)}</th>${cells.map(dataCell)}</tr>\n`;
  return html`<div class="scroll" tabindex="0"><table>
<thead><tr>${headings.map((heading) => html`<th scope="col">${cellHtml(heading)}</th>`)}</tr></thead>
<tbody>${rows.map(line)}</tbody></table></div>`;
}

export function factsAsHtml(facts: readonly Fact[]): Markup {
  const known = facts.filter(([, value]) => isGiven(value));
  return html`<dl>${known.map(([name, value]) => html`<div><dt>${name}</dt><dd>${cellHtml(value)}</dd></div>`)}</dl>`;
}

/** Programs get every column, and a spreadsheet takes no text for a formula. */
export function asCsv({ headings, rows }: Table): string {
  const field = (cell: Cell): string =>
    typeof cell === 'number' ? String(cell) : isGiven(cell) ? toCell(cellText(cell)) : '';
  return [headings, ...rows].map((row) => `${row.map(field).join()}\n`).join('');
}

import { TopologyError } from '../../graph.js';
import { checkSize } from '../../limits.js';
import { counted, quoted } from '../../wording.js';
import type { GraphBuilder } from '../builder.js';
import { findEnds } from '../names.js';
import { adding, NAME_THE_LAYOUT } from '../options.js';
import { isNumber, MAX_LEADING_ROWS, type Row, type Table } from './table.js';

/** Where a square of numbers lies in a table. */
export interface Square {
  size: number;
  leadingRows: number;
  hasRowNames: boolean;
  columnNames?: string[];
}

/** A cell's weight, which is 0 where there is no link and NaN for text. */
function weightOf(cell = ''): number {
  if (cell === '0' || /^(|na|nan|null|false|inf|\.|-)$/i.test(cell)) return 0;
  if (/^true$/i.test(cell)) return 1;
  return isNumber(cell) ? Number(cell.replace(',', '.')) : Number.NaN;
}

function countsUp(names: string[]): boolean {
  const numbers = names.map((name) => Number(/^[VX]?(\d+)$/.exec(name)?.[1]));
  return numbers[0] <= 1 && numbers.every((number, place) => number === numbers[0] + place);
}

/** The ways in which the table holds a square of numbers. */
function* squares(table: Table): Generator<Square> {
  const { sample } = table;
  const last = sample[sample.length - 1];
  let rows = 0;
  table.forEachRow(1, () => ++rows <= last.width + MAX_LEADING_ROWS);
  const filled = Math.max(...sample.slice(sample.length >> 1).map(({ fields }) => fields.length));
  for (const width of new Set([last.width, filled])) {
    for (const hasRowNames of [true, false]) {
      const size = width - Number(hasRowNames);
      const leadingRows = rows - size;
      if (size < 1 || leadingRows < 0 || leadingRows > MAX_LEADING_ROWS) continue;
      const fits = (row: Row): boolean =>
        row.width >= width &&
        row.fields.length <= width &&
        !row.fields.slice(Number(hasRowNames)).some((cell) => Number.isNaN(weightOf(cell)));
      if (!sample.slice(leadingRows).every(fits)) continue;
      const header = sample[leadingRows - 1]?.fields ?? [];
      const columnNames = header.length === size || header.length === width ? header.slice(-size) : undefined;
      const titles = sample.slice(0, leadingRows - (columnNames ? 1 : 0));
      if (titles.some(({ fields }) => fields.every(isNumber))) continue;
      if (!hasRowNames && columnNames?.every(isNumber) && !countsUp(columnNames)) continue;
      yield { size, leadingRows, hasRowNames, columnNames };
    }
  }
}

/** The table's adjacency matrix, if it is one. With `stated`, any square of numbers will do. */
export function findMatrix(table: Table, stated: boolean): Square | undefined {
  let doubtful = false;
  const all = table.sample.length === 0 ? [] : [...squares(table)];
  for (const square of all) {
    const { size, leadingRows, hasRowNames, columnNames } = square;
    const body = table.sample.slice(leadingRows);
    const labelled = hasRowNames && new Set(body.map(({ fields }) => fields[0])).size === body.length;
    const corner = table.sample[leadingRows - 1]?.fields;
    // A short edge list that ends in a node without links would pass for titles above a matrix of one.
    if (size === 1 && leadingRows > 1) continue;
    if (labelled && body.every(({ fields }) => columnNames?.includes(fields[0]))) {
      // Unless it has an empty corner or words, the header may be one more row of an adjacency list.
      if (corner.length === size || !isNumber(corner[0])) return square;
    }
    if (size < 3 || (hasRowNames && !labelled) || (columnNames && findEnds(corner))) continue;
    if (columnNames?.every(isNumber) && !countsUp(columnNames)) continue;
    const cells = body.map(({ fields }) => fields.slice(Number(hasRowNames)).map(weightOf));
    const binary = cells.every((row) => row.every((weight) => weight === 0 || weight === 1));
    if (binary || cells.every((row, place) => !row[place])) return square;
    const symmetric = cells.every((row, one) => cells.every((_, other) => row[other] === cells[other][one]));
    doubtful ||= symmetric || (size > 3 && cells.some((row) => row.filter((weight) => weight === 0).length > 1));
  }
  if (stated && all.length > 0) return all[0];
  if (stated) throw new TopologyError('its numbers do not form a square. Give each node one row and one column.');
  if (doubtful) {
    throw new TopologyError(
      `it is square. If it is an adjacency matrix, ${adding('format=matrix')}. ${NAME_THE_LAYOUT}`,
    );
  }
  return undefined;
}

/** Any weight but zero is a link, which the row's node dials unless the matrix is symmetric or a triangle. */
export function readMatrix(table: Table, square: Square, builder: GraphBuilder): void {
  const { size, leadingRows, hasRowNames, columnNames } = square;
  const rowNames: string[] = [];
  const entries: number[] = [];
  table.readRows(table.sample[leadingRows].line, ({ fields, width }) => {
    const cells = fields.slice(Number(hasRowNames));
    if (cells.length > size || width < size + Number(hasRowNames)) {
      throw new TopologyError(`it does not have ${counted(size, 'number')}, as the other rows do. Mend it.`);
    }
    for (const [column, cell] of cells.entries()) {
      const weight = weightOf(cell);
      if (!(weight >= 0))
        throw new TopologyError(`${quoted(cell)} is no weight of a link. Write 0 where there is none.`);
      if (weight > 0) checkSize(0, entries.push(rowNames.length * size + column));
      if (weight !== 0 && weight !== 1) builder.leaveOut('weights');
    }
    rowNames.push(hasRowNames ? fields[0] : String(rowNames.length));
  });
  for (const { line, fields } of table.sample.slice(0, leadingRows - (columnNames ? 1 : 0))) {
    builder.notices.push(`skipped line ${line} as a title: ${quoted(fields.join(' '))}.`);
  }
  const { ids, nodeOfColumn } = matchNames(rowNames, columnNames);
  for (const id of ids) builder.declare(id);
  const links = entries.map((entry) => entry - (entry % size) + nodeOfColumn[entry % size]);
  const ends = (link: number): [number, number] => [Math.floor(link / size), link % size];
  const present = new Set(links);
  const symmetric = links.every((link) => present.has((link % size) * size + Math.floor(link / size)));
  const triangle = [1, -1].some((side) => links.every((link) => side * (Math.floor(link / size) - (link % size)) >= 0));
  for (const link of links) {
    const [row, column] = ends(link);
    if (!symmetric || row <= column) builder.edge(ids[row], ids[column], !symmetric && !triangle);
  }
}

function matchNames(rows: string[], columns = rows): { ids: string[]; nodeOfColumn: number[] } {
  const places = new Map(rows.map((name, place) => [name, place]));
  if (places.size < rows.length || new Set(columns).size < columns.length) {
    throw new TopologyError('two rows or columns of the matrix have the same name. Rename one.');
  }
  if (columns.every((name) => places.has(name))) {
    return { ids: rows, nodeOfColumn: columns.map((name) => places.get(name) as number) };
  }
  // R respells the names of columns, as in X10.0.0.1 and tank.1.
  const letters = (name: string): string => name.replace(/^X|[^\p{L}\d]/gu, '');
  const stray = columns.find((name, place) => letters(name) !== letters(rows[place]));
  if (stray === undefined || countsUp(columns)) return { ids: rows, nodeOfColumn: [...rows.keys()] };
  if (countsUp(rows)) return { ids: columns, nodeOfColumn: [...rows.keys()] };
  throw new TopologyError(
    `the matrix has a column ${quoted(stray)}, but no such row in that place. Give rows and columns the same names.`,
  );
}

// A table of three columns or more, whose ends nothing names, may be an edge list with attributes, an edge list whose
// ends are not first, or an adjacency list. The values decide: ids come again in other columns, and attributes do not.
import { TopologyError } from '../../graph.js';
import { checkSize } from '../../limits.js';
import { quoted } from '../../wording.js';
import { adding, NAME_THE_LAYOUT } from '../options.js';
import type { Columns } from './columns.js';
import { refuseNodeList } from './node-list.js';
import { isInteger, isNumber, type Row, type Table } from './table.js';

/** Columns beyond this many are judged together. */
const MAX_COLUMNS = 16;

/** Refuses a table that could be read in two ways. */
export function findLayout(table: Table, columns: Columns): 'edges' | 'adjacency' | 'sif' {
  const body = table.sample.slice(columns.leadingRows);
  const start = columns.source;
  if (body.every(({ fields, padded }) => fields.length === start + 2 || (fields.length === start + 1 && padded))) {
    refuseNodeList(table, columns);
    return 'edges';
  }
  const profile = new Profile(table, body[0].line, start);
  if (start === 0 && profile.isAdjacencyList()) return 'adjacency';
  if (start === 0 && profile.isSif()) return 'sif';
  const doubt = profile.doubt();
  if (!doubt || !profile.hasIdsBeyond()) refuseNodeList(table, columns);
  // Rows of uneven width get the edge list's complaint, which names the line.
  const uneven = !columns.names && body.some(({ width }) => width !== body[0].width);
  if (!doubt || uneven) return 'edges';
  const sif = body.every(({ fields }) => shapeOf(fields[1] ?? '') === 'word');
  throw new TopologyError(
    `it is not clear which columns are the ends of ${quoted(body[0].fields.join(' '))}: ${doubt}. ${NAME_THE_LAYOUT}` +
      (sif ? ` For SIF, ${adding('format=sif')}.` : ''),
  );
}

type Shape = 'integer' | 'number' | 'date' | 'digits' | 'word';

function shapeOf(value: string): Shape {
  if (isInteger(value)) return 'integer';
  if (isNumber(value)) return 'number';
  if (/^\d{4}-\d\d-\d\d/.test(value)) return 'date';
  // A time or an address.
  return /^\d[\d\s:./TZ+-]*$/.test(value) ? 'digits' : 'word';
}

class Column {
  readonly values = new Set<string>();
  readonly shapes = { integer: 0, number: 0, date: 0, digits: 0, word: 0 };
  cells = 0;
  /** The cells whose value is in the first column, and in either of the first two. */
  heads = 0;
  known = 0;
  largest = 0;

  add(value: string, maxValues: number): void {
    const shape = shapeOf(value);
    this.cells++;
    this.shapes[shape]++;
    if (shape === 'integer') this.largest = Math.max(this.largest, Number(value));
    if (this.values.size < maxValues) this.values.add(value);
  }

  /** What most of its cells are. */
  get shape(): Shape {
    return (Object.keys(this.shapes) as Shape[]).reduce((one, other) =>
      this.shapes[other] > this.shapes[one] ? other : one,
    );
  }

  /** The values that both have, as a share of the larger set. */
  overlap({ values }: Column): number {
    let shared = 0;
    for (const value of this.values) if (values.has(value)) shared++;
    return shared / Math.max(1, values.size, this.values.size);
  }
}

class Profile {
  readonly #first = new Column();
  readonly #second = new Column();
  readonly #extras: Column[] = [];
  readonly #start: number;
  readonly #widths = new Set<number>();
  #loops = 0;
  /** Whether any row has a value twice, which no adjacency list does. */
  #repeatsInRow = false;
  /** Whether the second column counts the rest of its row. */
  #counts = true;
  /** While no two rows start alike: per first value, the rest of its row less the times that other rows list it. */
  readonly #balance = new Map<string, number>();
  /** Per value that starts no row, the word that it always follows, as "York" does "New". */
  readonly #follows = new Map<string, string | undefined>();
  readonly #spaced: boolean;

  constructor(table: Table, fromLine: number, start: number) {
    this.#start = start;
    this.#spaced = table.delimiter === 'space';
    for (const pass of [this.#addEnds, this.#addRest]) {
      table.forEachRow(fromLine, ({ fields }: Row) => {
        pass.call(this, start === 0 ? fields : fields.slice(start));
        return true;
      });
    }
  }

  get #headsDistinct(): boolean {
    return this.#first.values.size === this.#first.cells;
  }

  #addEnds(fields: string[]): void {
    if (fields.length === 0) return;
    this.#first.add(fields[0], Number.POSITIVE_INFINITY);
    if (fields[1]) this.#second.add(fields[1], Number.POSITIVE_INFINITY);
    checkSize(0, this.#first.cells);
    this.#widths.add(fields.length);
    if (fields[0] === fields[1]) this.#loops++;
    this.#counts &&= fields[1] === String(fields.length - 2);
    this.#repeatsInRow ||= new Set(fields).size < fields.length;
    if (this.#headsDistinct) this.#balance.set(fields[0], fields.length - 1);
  }

  #addRest(fields: string[]): void {
    const [heads, seconds] = [this.#first.values, this.#second.values];
    for (let place = 1; place < fields.length; place++) {
      const value = fields[place];
      if (value === '') continue;
      const isHead = heads.has(value);
      if (this.#headsDistinct) this.#tally(value, fields[place - 1], isHead);
      const column = place === 1 ? this.#second : this.#extra(Math.min(place, MAX_COLUMNS) - 2);
      if (place > 1) column.add(value, 2 * Math.max(heads.size, seconds.size) + 2);
      if (isHead) column.heads++;
      if (isHead || seconds.has(value)) column.known++;
    }
  }

  #extra(place: number): Column {
    while (this.#extras.length <= place) this.#extras.push(new Column());
    return this.#extras[place];
  }

  #tally(value: string, before: string, isHead: boolean): void {
    if (isHead) this.#balance.set(value, (this.#balance.get(value) as number) - 1);
    else if (this.#follows.size <= this.#first.cells) {
      this.#follows.set(value, !this.#follows.has(value) || this.#follows.get(value) === before ? before : undefined);
    }
  }

  /** Weights and labels take a few values, where ids take about as many as the second column does. */
  #isVaried({ values, cells }: Column): boolean {
    return 2 * values.size >= Math.min(cells, this.#second.values.size) && (values.size > 1 || cells === 1);
  }

  isAdjacencyList(): boolean {
    const extras = this.#extras;
    if (!this.#headsDistinct || this.#repeatsInRow || this.#counts || this.#second.cells === 0) return false;
    const ragged = this.#widths.size > 1;
    const numeric = this.#first.shape === 'integer';
    if (this.#follows.size === 0) {
      const listedBothWays = [...this.#balance.values()].every((balance) => balance === 0);
      if (!numeric || listedBothWays || this.#widths.has(1)) return true;
      return extras.length > 1 && (ragged || extras.every((column) => this.#isVaried(column)));
    }
    // Some peers have no row of their own.
    if (!ragged || extras.length < (numeric ? 2 : 1)) return false;
    if (this.#spaced && !numeric && [...this.#follows.values()].some((word) => word !== undefined)) return false;
    const total = (count: (column: Column) => number): number => extras.reduce((sum, one) => sum + count(one), 0);
    return (
      [...this.#follows.keys()].every((id) => this.#first.shapes[shapeOf(id)] > 0) &&
      2 * this.#second.heads >= this.#second.cells &&
      2 * total(({ heads }) => heads) >= total(({ cells }) => cells)
    );
  }

  /** A word for the relation stands between a node and its peers. */
  isSif(): boolean {
    const [first, second, [third, ...rest]] = [this.#first, this.#second, this.#extras];
    if (!third || this.#widths.has(2) || second.shape !== 'word' || second.heads > 0) return false;
    const relations = second.values.size;
    const peersOnly = rest.every((column) => column.shape === third.shape && column.cells < third.cells);
    return peersOnly && third.heads > 0 && third.overlap(second) === 0 && 2 * relations <= first.cells;
  }

  /** Whether a further column names nodes of the first two. Numbers may do so by chance. */
  hasIdsBeyond(): boolean {
    return this.#extras.some(({ heads, known }) => heads > 0 || (known > 0 && this.#second.shape !== 'integer'));
  }

  /** Why the first two columns may not be the only ends. */
  doubt(): string | undefined {
    const [first, second, extras] = [this.#first, this.#second, this.#extras];
    const name = (column: Column): string => `column ${this.#start + 1 + [first, second, ...extras].indexOf(column)}`;
    const fractions = [first, second].find(({ values, shape }) => {
      return shape === 'number' && [...values].some((value) => !Number.isInteger(Number(value)));
    });
    if (extras.length === 0) return undefined;
    if (fractions) return `${name(fractions)} holds fractions`;
    if (this.#loops > 1 && 4 * this.#loops > first.cells) return 'many rows would link a node to itself';
    const likeIds = extras.filter((column) => column.known === column.cells && this.#isVaried(column));
    if (likeIds.length > 1 && !this.#repeatsInRow) return `${name(likeIds[0])} holds ids too`;
    const suspect = extras.find((column) => column.cells > 0 && this.#mayHoldIds(column));
    return suspect && `${name(suspect)} may hold ids too`;
  }

  #mayHoldIds(column: Column): boolean {
    const [first, second] = [this.#first, this.#second];
    const { shape, known, cells } = column;
    if (first.shapes[shape] + second.shapes[shape] === 0) return false;
    const ends = first.overlap(second);
    const varied = this.#isVaried(column);
    if (shape === 'date') return false;
    if (shape === 'word' || shape === 'digits') {
      const secondIsLabel = ends === 0 && (first.shape !== second.shape || column.values.size > second.values.size);
      return known > 0 || secondIsLabel || (this.#headsDistinct && varied);
    }
    if (Math.max(column.overlap(first), column.overlap(second)) > Math.max(0.3, 2 * ends)) return true;
    if (shape === first.shape && shape !== second.shape) return true;
    const ids = first.values.size + second.values.size * (1 - ends) + cells - known;
    return this.#headsDistinct && varied && (4 * known >= cells || column.largest <= ids);
  }
}

import { fromCell } from '../../cells.js';
import { TopologyError } from '../../graph.js';
import { counted, quoted } from '../../wording.js';
import type { GraphBuilder } from '../builder.js';
import { directionOf } from '../fields.js';
import { linkKindOf, namesLinkKind, namesPeers, plainName } from '../names.js';
import { adding, type ReadOptions } from '../options.js';
import { addLink } from './adjacency.js';
import { findCellLists } from './cell-lists.js';
import type { Columns } from './columns.js';
import type { Preamble } from './preamble.js';
import { isInteger, type Row, type Table } from './table.js';

/** pandas writes whole numbers as 3.0 in a column with gaps. */
const NODE_NUMBER = /^\d{1,15}(\.0+)?$/;

/** Reads a table with a source and a target in each row. Returns whether its targets were lists. */
export function readEdgeList(
  table: Table,
  columns: Columns,
  preamble: Preamble,
  options: ReadOptions,
  builder: GraphBuilder,
): boolean {
  const split = findCellLists(table, columns, options);
  const reader = new RowReader(table, columns, preamble, split, options, builder);
  table.readRows(table.sample[columns.leadingRows].line, (row) => reader.read(row));
  reader.report();
  reader.check(options);
  return split !== undefined;
}

class RowReader {
  readonly #columns: Columns;
  readonly #preamble: Preamble;
  readonly #split: ((cell: string) => string[]) | undefined;
  readonly #allowsLoneIds: boolean;
  readonly #builder: GraphBuilder;
  readonly #first: Row;
  /** The number of fields in a row. With a header, a row may have fewer. */
  readonly #width: number;
  /** The columns that give a link's direction or kind, and those that were found to. */
  readonly #typeColumns: number[];
  readonly #used: Set<number>;
  /** The columns of `source_number` and `target_number`, or -1. */
  readonly #numberColumns: number[];
  /** Whether the two ends are whole numbers, of which one is written as 3.0. */
  readonly #wholeNumbers: boolean;
  /** Per kind of odd row, the first line with one and how many there are. */
  readonly #oddities = new Map<string, { line: number; count: number }>();
  #rows = 0;
  #zeroWeights = 0;
  /** Below the first row. NaN unless all ids are numbers. */
  #largestLaterId = 0;

  constructor(
    table: Table,
    columns: Columns,
    preamble: Preamble,
    split: ((cell: string) => string[]) | undefined,
    { format }: ReadOptions,
    builder: GraphBuilder,
  ) {
    const { names = [], source, target } = columns;
    const body = table.sample.slice(columns.leadingRows);
    this.#columns = columns;
    this.#preamble = preamble;
    this.#split = split;
    this.#allowsLoneIds = format === 'adjacency';
    this.#builder = builder;
    this.#first = body[0];
    this.#width = table.fromNetworkx ? 2 : Math.max(2, names.length || this.#first.width);
    this.#typeColumns = [...names.keys()].filter((column) => namesLinkKind(names[column]));
    this.#numberColumns = ['sourcenumber', 'targetnumber'].map((name) => names.map(plainName).indexOf(name));
    this.#used = new Set([source, target, ...this.#numberColumns]);
    const all = (column: number, pattern: RegExp): boolean =>
      body.every(({ fields }) => !fields[column] || pattern.test(fields[column]));
    this.#wholeNumbers = this.#numberColumns[0] < 0 && all(source, /^\d+$/) && all(target, /^\d+\.0$/);
    if (table.fromNetworkx) builder.leaveOut("networkx's attributes");
  }

  read(row: Row): void {
    const { fields } = row;
    const { names, source, target } = this.#columns;
    if (names?.every((name, column) => name === fields[column])) {
      this.#note('skipped a repeat of the header', row);
      return;
    }
    this.#checkWidth(row);
    const dialer = this.#node(row, fields[source] ?? '', 0);
    const cell = fields[target];
    const peers = !cell ? [] : (this.#split?.(cell) ?? [cell]);
    if (this.#rows++ > 0) this.#largestLaterId = Math.max(this.#largestLaterId, Number(dialer), Number(cell));
    if (fields.length > 2 && cell !== fields[source] && /^(0|0\.0+|false|na)$/i.test(fields[fields.length - 1])) {
      if (!this.#used.has(fields.length - 1)) this.#zeroWeights++;
    }
    let directed = this.#preamble.directed ?? this.#columns.directed;
    let kind: number | undefined;
    for (const column of this.#typeColumns) {
      const word = fields[column] ?? '';
      const [direction, named] = [/directed|mutual/i.test(word) ? directionOf(word) : undefined, linkKindOf(word)];
      if (direction !== undefined || named !== undefined) this.#used.add(column);
      directed = direction ?? directed;
      kind ??= named;
    }
    for (const peer of peers) addLink(this.#builder, row, dialer, this.#node(row, peer, 1), directed, kind);
    if (peers.length > 0 || fields[this.#numberColumns[0]]) return;
    this.#builder.mention(dialer);
    if (!this.#split) this.#note('read a row without a target as a node with no link', row);
  }

  /** Says what was read, and what was not. */
  report(): void {
    const builder = this.#builder;
    const { names, named, source, target } = this.#columns;
    const { fields, line } = this.#first;
    const { links = this.#rows, changesOverTime, konect } = this.#preamble;
    const nameOf = (column: number): string => names?.[column] || `column ${column + 1}`;
    const unused = [...(names ?? fields).keys()].filter((column) => !this.#used.has(column));
    builder.ends = [nameOf(source), nameOf(target)];
    for (const column of unused) builder.leaveOut(nameOf(column));
    if (!named && !konect && unused.length > 0) {
      const ends = [source, target].map((column) => quoted(fields[column] ?? ''));
      builder.notices.push(`extra columns were ignored: line ${line} links ${ends.join(' and ')}.`);
    }
    for (const [what, { line, count }] of this.#oddities) {
      builder.notices.push(`${what}, on line ${line}${count > 1 ? ` and ${counted(count - 1, 'other')}` : ''}.`);
    }
    // SNAP lists some undirected graphs both ways.
    if (links !== this.#rows && 2 * links !== this.#rows) {
      builder.notices.push(`its comments count ${counted(links, 'link')}, but it has ${counted(this.#rows, 'row')}.`);
    }
    if (changesOverTime) builder.noteChangesOverTime();
  }

  /** Refuses what only the whole table shows to be something else than a list of links. */
  check({ header, source, format }: ReadOptions): void {
    const { names, named } = this.#columns;
    const { fields, line } = this.#first;
    const [nodes, links] = [fields[0], fields[fields.length - 1]].map(Number);
    const mayCount =
      fields.every(isInteger) && (fields.length === 2 || (fields.length === 3 && fields[0] === fields[1]));
    const counts = mayCount && links === this.#rows - 1 && links > 1 && nodes >= this.#largestLaterId;
    if (counts && !names && header === undefined && !this.#preamble.konect && !this.#first.arrow) {
      throw new TopologyError(
        `line ${line}: ${quoted(fields.join(' '))} may count the nodes and links. ` +
          `If so, ${adding('header=true')}, or :header=false if it is a link.`,
      );
    }
    if (source !== undefined || format !== undefined) return;
    const { nodeCount } = this.#builder;
    if (
      this.#zeroWeights > 0 &&
      nodeCount > 2 &&
      2 * this.#builder.linkCount === nodeCount * (nodeCount - 1) &&
      this.#rows > 3
    ) {
      throw new TopologyError(
        `it has a row for every pair of nodes, and some end in zero. Remove the rows that are no links, or ${adding('format=edges')}.`,
      );
    }
    const lists = named
      ? names?.find((name, column) => !this.#used.has(column) && /s$/i.test(name) && namesPeers(name))
      : undefined;
    const cell = lists && fields[names?.indexOf(lists) ?? -1];
    if (cell && !isInteger(cell)) {
      throw new TopologyError(
        `the column ${quoted(lists)} may list links too. Name the ends, as in FILE:source=1,target=2.`,
      );
    }
  }

  #checkWidth({ fields, padded, arrow }: Row): void {
    const { names, source, target } = this.#columns;
    const list = `If each row lists a node and its peers, ${adding('format=adjacency')}.`;
    if (fields.length <= Math.max(source, target) && !padded && !this.#allowsLoneIds) {
      const lack = Math.max(source, target) > 1 ? `has no column ${Math.max(source, target) + 1}` : 'is not two ids';
      throw new TopologyError(`${quoted(fields.join(' '))} ${lack}. Complete the link, or put # before it. ${list}`);
    }
    const short = fields.length < Math.min(this.#width, this.#first.fields.length) && !padded && !names;
    if (fields.length > this.#width || (short && !this.#split && !this.#preamble.konect)) {
      throw new TopologyError(
        `${quoted(fields.join(' '))} has ${fields.length} ${arrow ? 'parts' : 'columns'}, not ${this.#width}. ` +
          `Put ids that hold a space or a delimiter in double quotes, and one link on a line. ${list}`,
      );
    }
  }

  #node(row: Row, cell: string, side: 0 | 1): string {
    if (this.#preamble.bipartite) return `${side === 0 ? 'left' : 'right'}-${cell}`;
    const id = this.#wholeNumbers ? cell.replace(/\.0$/, '') : fromCell(cell);
    const number = this.#numberColumns[side] < 0 ? undefined : row.fields[this.#numberColumns[side]];
    if (number) {
      if (!NODE_NUMBER.test(number))
        throw new TopologyError(`${quoted(number)} is not a node's number. Mend or clear it.`);
      if (!this.#builder.isDeclared(id)) this.#builder.declare(id, Number(number));
    } else if (id.includes('\n') || id.includes('\r')) {
      throw new TopologyError(`the id ${quoted(id)} runs over several lines. Close its quote where it ends.`);
    }
    return id;
  }

  #note(what: string, { line }: Row): void {
    const oddity = this.#oddities.get(what) ?? { line, count: 0 };
    oddity.count++;
    this.#oddities.set(what, oddity);
  }
}

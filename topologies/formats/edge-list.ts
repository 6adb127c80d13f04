import { fromCell } from '../cells.js';
import { TopologyError } from '../graph.js';
import { counted, quoted } from '../wording.js';
import { type GraphBuilder, located } from './builder.js';
import { type Columns, findColumns } from './columns.js';
import { directionOf } from './fields.js';
import { type Row, Table } from './table.js';

/** pandas writes whole numbers as 3.0 in a column with gaps. */
const NODE_NUMBER = /^\d{1,15}(\.0+)?$/;

/** Reads a table with one link in each row. */
export function readEdgeList(text: string, builder: GraphBuilder): void {
  const { notices } = builder;
  const table = new Table(text);
  if (table.commentCount > 0) {
    notices.push(`skipped ${counted(table.commentCount, 'comment line')}, starting with ${quoted(table.comments[0])}.`);
  }
  const columns = findColumns(table, notices);
  const body = table.sample.slice(columns.leadingRows);
  if (body.length === 0) return;
  if (!columns.header) checkUnnamedColumns(table, columns, body, notices);

  const reader = new RowReader(table, columns, builder);
  const lastLeadingLine = table.sample[columns.leadingRows - 1]?.line ?? 0;
  table.forEachRow(lastLeadingLine + 1, (row) => {
    located(
      () => `line ${row.line}`,
      () => reader.read(row),
    );
    return true;
  });
  reader.finish();
}

/** With no header to go by, refuses tables that are not edge lists, and says how an unclear one was read. */
function checkUnnamedColumns(table: Table, columns: Columns, body: Row[], notices: string[]): void {
  const { line, fields } = body[0];
  const isMatrixRow = (row: Row): boolean => row.fields.slice(1).every((cell) => /^[01](\.0*(e\+00)?)?$/.test(cell));
  if (fields.length > 2 && fields.length >= body.length && body.length > 2 && body.every(isMatrixRow)) {
    throw new TopologyError(
      'it looks like an adjacency matrix. List one link a row, under the header "source,target".',
    );
  }
  if (table.comments.some((comment) => /^# ?GMT /.test(comment)) && !table.fromNetworkx) {
    throw new TopologyError('it is a networkx adjacency list. Write it with write_edgelist.');
  }
  const [chosen, ...others] = table.fittingDelimiters;
  if (fields.length < 2 || (fields.length === 2 && others.length === 0)) return;
  const doubt =
    others.length > 0 ? `columns were split at ${chosen}, not ${others.join(' or ')}` : 'extra columns were ignored';
  notices.push(
    `${doubt}: line ${line} links ${quoted(fields[columns.source])} and ${quoted(fields[columns.target] ?? '')}. ` +
      'If that is wrong, add a header that names the columns "source" and "target".',
  );
}

class RowReader {
  readonly #columns: Columns;
  readonly #builder: GraphBuilder;
  readonly #first: Row;
  readonly #directed: boolean;
  /** The number of fields in a row. With a header, a row may have fewer. */
  readonly #width: number;
  /** Per kind of odd row, the first line with one and how many there are. */
  readonly #oddities = new Map<string, { line: number; count: number }>();
  #rows = 0;

  constructor(table: Table, columns: Columns, builder: GraphBuilder) {
    this.#columns = columns;
    this.#builder = builder;
    this.#first = table.sample[columns.leadingRows];
    // SNAP's files open with "# Directed graph" or "# Undirected graph".
    const stated = table.comments.map((comment) => /^[#%]\s*((?:un)?directed)\b/i.exec(comment)?.[1]).find(Boolean);
    this.#directed = directionOf(stated ?? '') ?? columns.header !== undefined;
    this.#width = table.fromNetworkx ? 2 : Math.max(2, (columns.header ?? this.#first).fields.length);
  }

  read(row: Row): void {
    const { fields } = row;
    const { header, source, target, type, sourceNumber, targetNumber } = this.#columns;
    if (header?.fields.every((name, column) => name === fields[column])) {
      this.#note('skipped a repeat of the header', row);
      return;
    }
    this.#checkWidth(row);
    this.#rows++;
    const dialer = this.#node(row, source, sourceNumber);
    if (fields[target]) {
      const typed = /directed|mutual/i.test(fields[type] ?? '') ? directionOf(fields[type]) : undefined;
      this.#builder.edge(dialer, this.#node(row, target, targetNumber), typed ?? this.#directed);
    } else if (!fields[sourceNumber]) {
      this.#builder.mention(dialer);
      this.#note('read a row without a target as a node with no link', row);
    }
  }

  finish(): void {
    const { notices } = this.#builder;
    for (const [what, { line, count }] of this.#oddities) {
      notices.push(`${what}, on line ${line}${count > 1 ? ` and ${counted(count - 1, 'other')}` : ''}.`);
    }
    const [nodes, links] = this.#first.fields.map(Number);
    if (!this.#columns.header && links === this.#rows - 1 && Math.abs(nodes - this.#builder.nodeCount + 1) <= 1) {
      notices.push(`read line ${this.#first.line} as a link. If it counts the nodes and links, put # before it.`);
    }
  }

  #checkWidth({ fields, padded }: Row): void {
    const { header, target } = this.#columns;
    if (fields.length <= target && !padded) {
      throw new TopologyError(`${quoted(fields.join(' '))} is not two ids. Complete the link, or put # before it.`);
    }
    if (fields.length > this.#width || (fields.length < this.#width && !padded && !header)) {
      throw new TopologyError(
        `${quoted(fields.join(' '))} has ${fields.length} columns, not ${this.#width}. ` +
          'Put ids that hold a space or a delimiter in double quotes, and one link on a line.',
      );
    }
  }

  #node(row: Row, idColumn: number, numberColumn: number): string {
    const id = fromCell(row.fields[idColumn] ?? '');
    const number = row.fields[numberColumn];
    if (number) {
      if (!NODE_NUMBER.test(number))
        throw new TopologyError(`${quoted(number)} is not a node's number. Mend or clear it.`);
      if (!this.#builder.isDeclared(id)) this.#builder.declare(id, Number(number));
    } else if (/[\r\n]/.test(id)) {
      this.#note('read a quoted id that runs over several lines', row);
    }
    return id;
  }

  #note(what: string, { line }: Row): void {
    const oddity = this.#oddities.get(what) ?? { line, count: 0 };
    oddity.count++;
    this.#oddities.set(what, oddity);
  }
}

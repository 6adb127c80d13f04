import { TopologyError } from '../../graph.js';
import { quoted } from '../../wording.js';
import { type Ends, findEnds, namesAnEnd, namesPeers, plainName } from '../names.js';
import { adding, NAME_THE_LAYOUT, type ReadOptions } from '../options.js';
import { isInteger, isNumber, MAX_LEADING_ROWS, pastLeading, type Row, type Table } from './table.js';

/** Where a table's rows start, and which columns are the ends. */
export interface Columns extends Ends {
  /** The number of rows that are titles or a header. */
  leadingRows: number;
  /** The header, with an empty name over R's row names. */
  names?: string[];
  /** Whether the header or the user chose the ends. Otherwise they are only the first two columns of data. */
  named: boolean;
}

/** Names that headers use, but which could as well be ids. */
export const LIKELY_HEADER = /^(u,v|i,j|left,right|start,end|parent,child|head,tail|(v|x|n|var|col|column)1,\2(2))$/;
export const NODE_COLUMN = /^(node|vertex|peer|host|id|name|nodeid|source|from)$/;

/** Finds the header and any titles above it. Whatever it skips goes into `notices`. */
export function findColumns(table: Table, options: ReadOptions, notices: string[]): Columns {
  const { sample } = table;
  const skip = (row: Row, what: string): void => {
    notices.push(`skipped line ${row.line} as ${what}: ${quoted(row.fields.join(' '))}.`);
  };
  const chosen = options.source === undefined ? undefined : [options.source, options.target ?? ''];
  const byName = chosen?.some((column) => !isInteger(column));
  const numbered = chosen && !byName ? chosenEnds(chosen, []) : undefined;
  const leading = options.header === false ? [] : sample.slice(0, MAX_LEADING_ROWS);

  for (const [place, row] of leading.entries()) {
    if (!byName && row.fields.length > 1 && row.fields.slice(0, 2).every(isNumber)) break;
    const names = withRowNames(row, sample.slice(place + 1), table);
    const ends =
      chosen && byName ? chosenEnds(chosen, names) : namedEnds(names, row, sample[place + 1], table, !chosen);
    if (!ends) continue;
    for (const title of sample.slice(0, place)) skip(title, 'a title');
    // Columns that are given by number count the fields of a row, however many the header has.
    const width = numbered ? (sample[place + 1]?.fields.length ?? 0) : 0;
    const padding = new Array<string>(Math.max(0, width - names.length)).fill('');
    return { ...(numbered ?? ends), names: [...padding, ...names], named: true, leadingRows: place + 1 };
  }
  const commented = commentedHeader(table);
  const ends = commented && (chosen ? chosenEnds(chosen, commented) : findEnds(commented));
  if (byName && !ends) {
    throw new TopologyError(
      `no header has both ${chosen?.map(quoted).join(' and ')}. Its first row is ` +
        `${quoted(sample[0]?.fields.join(' ') ?? '')}. Use names from its header, or numbers from 1.`,
    );
  }

  const columns: Columns = {
    ...(numbered ?? ends ?? { source: 0, target: 1 }),
    directed: chosen !== undefined,
    names: ends && commented,
    named: Boolean(numbered ?? ends),
    leadingRows: 0,
  };
  for (const [place, row] of leading.entries()) {
    const rest = sample.slice(place + 1);
    const names = withRowNames(row, rest, table);
    // pandas and R leave the heading of their column of row names empty.
    const corner = names[0] === '' && names.length > 1;
    const asked = options.header === true && !columns.names;
    const body = pastLeading(sample).filter(({ line }) => line > row.line);
    if (!asked && (rest.length === 0 || !(corner || isHeading(row, body, columns, table)))) break;
    skip(row, 'a title or header');
    columns.leadingRows++;
    if (corner || names.length >= Math.max(2, rest[0]?.fields.length ?? 0)) columns.names = names;
    if (corner && !columns.named && names[1] === '0' && names.length > 3 && isInteger(rest[0]?.fields[1] ?? '')) {
      throw new TopologyError(`its first column may number the rows, or name the nodes. ${NAME_THE_LAYOUT}`);
    }
    if (corner && !columns.named && names.length > 2 && numbersRows(rest)) return { ...columns, source: 1, target: 2 };
    if (asked || corner) return columns;
  }
  if (options.header === undefined) checkFirstLink(columns, table, notices);
  return columns;
}

function chosenEnds(chosen: string[], names: string[]): Ends | undefined {
  const [source, target] = chosen.map((column) => {
    if (isInteger(column)) return Number(column) - 1;
    return names.includes(column) ? names.indexOf(column) : names.map(plainName).indexOf(plainName(column));
  });
  return source < 0 || target < 0 ? undefined : { source, target, directed: true };
}

function namedEnds(names: string[], row: Row, next: Row | undefined, table: Table, strict: boolean): Ends | undefined {
  const ends = findEnds(names);
  if (!ends) return undefined;
  const { source, target, directed } = ends;
  // "node1" may be a node.
  if (!directed && [source, target].some((end) => table.repeats(names[end]))) return undefined;
  // "Links from 2014 to 2015" is a title.
  if (next && Math.abs(source - target) > 1 && Math.max(source, target) >= next.fields.length) return undefined;
  const plain = names.map(plainName);
  const rival = plain.findIndex(
    (name, column) =>
      column !== source && column !== target && [plain[source], plain[target]].includes(name.replace(/\d+$/, '')),
  );
  if (strict && rival >= 0) {
    throw new TopologyError(
      `line ${row.line}: the header names an end of the link twice, again as ${quoted(names[rival])}. ${NAME_THE_LAYOUT}`,
    );
  }
  return ends;
}

/** SNAP and numpy put the header in the last comment above the rows. */
function commentedHeader({ comments, sample: [first] }: Table): string[] | undefined {
  const text = comments.filter(({ line }) => line < first?.line).at(-1)?.text ?? '';
  const names = text.replace(/^[#%\s]+/, '').split(/[\s,;|]+/);
  return names.length === first?.fields.length ? names : undefined;
}

function numbersRows(rows: Row[]): boolean {
  const firsts = rows.map(({ fields }) => fields[0]);
  return firsts.every(isInteger) && new Set(firsts).size === rows.length;
}

/** R's `write.table` has no heading at all over its row names. */
function withRowNames({ fields }: Row, rest: Row[], table: Table): string[] {
  if (fields.length < 2 || rest.length === 0 || !numbersRows(rest)) return fields;
  if (rest.some((row) => row.fields.length !== fields.length + 1)) return fields;
  const numbersBesideWords = findEnds(fields) && !rest.some((row) => isNumber(row.fields[1]));
  return table.quotesFirstColumn || /^[VX]1$/.test(fields[0]) || numbersBesideWords ? ['', ...fields] : fields;
}

function endsOf({ fields }: Row, { source, target }: Ends): string[] {
  return [fields[source], fields[target]].filter((id) => id !== undefined);
}

/** A row that is unlike those below, and whose words they do not use as ids. */
function isHeading(row: Row, body: Row[], columns: Columns, table: Table): boolean {
  const otherWidth = body.every(({ fields }) => fields.length !== row.fields.length);
  // Among arrows, a line without one is a single field, though it may be a link.
  const whole = table.marks ? row.fields.flatMap((text) => text.split(/[\s,;|]+/)) : row.fields;
  const ends = otherWidth ? whole : endsOf(row, columns);
  // pandas numbers the columns that have no names.
  const numbered = row.fields.length > 1 && row.fields.every((name, column) => name === String(column));
  if (numbered && !body.some((below) => endsOf(below, columns).some(isNumber))) return true;
  const words = ends.filter((id) => /\p{L}/u.test(id) && !isNumber(id));
  // A number in a title, as in "Top 10 peers", is likely to be an id too.
  if (row.arrow || words.length === 0 || (otherWidth ? words : ends).some((id) => table.repeats(id))) return false;
  const [first, second = ''] = row.fields.map(plainName);
  const bodyIds = body.flatMap((below) => endsOf(below, columns));
  const overNumbers = (name: string, column: number): boolean =>
    /^(?!(nan?|null|none|inf)$)\p{L}/iu.test(name) && body.every(({ fields }) => isNumber(fields[column] ?? ''));
  return (
    LIKELY_HEADER.test(`${first},${second}`) ||
    (NODE_COLUMN.test(first) && (namesPeers(second) || NODE_COLUMN.test(second) || second === 'label')) ||
    otherWidth ||
    row.fields.some((name, column) => column > 1 && overNumbers(name, column)) ||
    (bodyIds.every((id) => /\d/.test(id)) && !ends.some((id) => /\d/.test(id))) ||
    bodyIds.every(isNumber)
  );
}

/** A first row whose ids come nowhere else is a header, or two nodes that are linked only to each other. */
function checkFirstLink(columns: Columns, table: Table, notices: string[]): void {
  const [first, ...rest] = table.sample.slice(columns.leadingRows);
  if (rest.length === 0 || first.arrow || columns.names) return;
  const strangers = (row: Row): number =>
    endsOf(row, columns).filter((id) => !isNumber(id) && !table.repeats(id)).length;
  const amongNumbers = rest.every(({ fields }) => isNumber(fields[columns.source] ?? ''));
  if (strangers(first) < (amongNumbers && !isNumber(first.fields[columns.source] ?? '') ? 1 : 2)) return;
  if (first.fields.slice(2).some((id) => isNumber(id) || table.repeats(id))) return;
  const shown = quoted(first.fields.join(' '));
  if (!columns.named && first.fields.some(namesAnEnd)) {
    throw new TopologyError(`line ${first.line}: the header names only one end of a link. ${NAME_THE_LAYOUT}`);
  }
  const wayOut = `${adding('header=true')}, or :header=false if it is a link.`;
  if (!rest.slice(0, MAX_LEADING_ROWS).every((row) => strangers(row) === 2)) {
    throw new TopologyError(`line ${first.line}: no other row has the ids of ${shown}. If it is a header, ${wayOut}`);
  }
  notices.push(`read line ${first.line} as a link: ${shown}. If it is a header, ${adding('header=true')}.`);
}

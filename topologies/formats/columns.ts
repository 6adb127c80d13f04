import { TopologyError } from '../graph.js';
import { quoted } from '../wording.js';
import { MAX_LEADING_ROWS, pastLeading, type Row, type Table } from './table.js';

/** Where an edge list's rows start, and which column holds what. An absent column is -1. */
export interface Columns {
  /** The number of rows that are titles or a header. */
  leadingRows: number;
  /** The header, if it names the two ends in words that give a direction. */
  header?: Row;
  source: number;
  target: number;
  type: number;
  sourceNumber: number;
  targetNumber: number;
}

const SOURCE = /^(source|src|from|dialer|dialler|origin)(node)?(id|name)?$/;
const TARGET = /^(target|tgt|dst|dest|destination|to|listener)(node)?(id|name)?$/;
/** Names that headers use, but which could as well be ids. */
const LIKELY_HEADER = /^(u,v|i,j|(node|id|peer|vertex|v|n)(1,\2(2)|a,\2b))$/;
const NUMBER = /^[-+]?\d+(\.\d+)?$/;

/** Finds the header and any titles above it. Whatever it assumes goes into `notices`. */
export function findColumns(table: Table, notices: string[]): Columns {
  const { sample } = table;
  const skip = (row: Row, what: string): void => {
    notices.push(`skipped line ${row.line} as ${what}: ${quoted(row.fields.join(' '))}.`);
  };
  for (const [place, row] of sample.slice(0, MAX_LEADING_ROWS).entries()) {
    if (row.fields.length > 1 && row.fields.slice(0, 2).every((id) => NUMBER.test(id))) break;
    const columns = namedColumns(row, sample[place + 1]);
    if (!columns) continue;
    for (const title of sample.slice(0, place)) skip(title, 'a title');
    return { ...columns, leadingRows: place + 1 };
  }

  const columns = { leadingRows: 0, source: 0, target: 1, type: -1, sourceNumber: -1, targetNumber: -1 };
  for (const row of sample.slice(0, Math.min(MAX_LEADING_ROWS, sample.length - 1))) {
    // pandas and R leave the heading of their column of row numbers empty.
    const numbersRows = row.fields[0] === '' && row.fields.length > 2;
    const body = pastLeading(sample).filter(({ line }) => line > row.line);
    if (!numbersRows && !isHeading(row, body, table)) break;
    skip(row, 'a title or header');
    columns.leadingRows++;
    if (numbersRows) return { ...columns, source: 1, target: 2 };
  }
  const first = sample[columns.leadingRows];
  if (first && mayBeHeading(first, sample.slice(columns.leadingRows + 1), table)) {
    if (plainNames(first).some((name) => SOURCE.test(name) || TARGET.test(name))) {
      throw new TopologyError(
        `line ${first.line}: the header names only one end of a link. Name two columns "source" and "target".`,
      );
    }
    notices.push(
      `read line ${first.line} as a link: ${quoted(first.fields.join(' '))}. If it is a title or header, put # before it.`,
    );
  }
  return columns;
}

function plainNames({ fields }: Row): string[] {
  return fields.map((name) => name.toLowerCase().replace(/[\s_:.-]/g, ''));
}

function namedColumns(row: Row, next: Row | undefined): Omit<Columns, 'leadingRows'> | undefined {
  const names = plainNames(row);
  const [source, target] = [SOURCE, TARGET].map((pattern) => {
    const matches = names.filter((name) => pattern.test(name));
    // Of "source_name" and "source", the bare word is the end.
    return names.indexOf(matches.sort((one, other) => one.length - other.length)[0]);
  });
  if (source < 0 || target < 0) return undefined;
  // "Links from 2014 to 2015" is a title.
  if (next && Math.abs(source - target) > 1 && Math.max(source, target) >= next.fields.length) return undefined;
  if (names.lastIndexOf(names[source]) !== source || names.lastIndexOf(names[target]) !== target) {
    throw new TopologyError(`line ${row.line}: the header names an end of the link twice. Rename one column.`);
  }
  return {
    header: row,
    source,
    target,
    type: names.indexOf('type'),
    sourceNumber: names.indexOf('sourcenumber'),
    targetNumber: names.indexOf('targetnumber'),
  };
}

/** A row that is unlike those below, and whose words they do not use as ids. */
function isHeading(row: Row, body: Row[], table: Table): boolean {
  const ends = row.fields.slice(0, 2);
  const words = ends.filter((id) => /\p{L}/u.test(id));
  const otherWidth = body.every(({ fields }) => fields.length !== row.fields.length);
  // A number in a title, as in "Top 10 peers", is likely to be an id too.
  if (words.length === 0 || (otherWidth ? words : ends).some((id) => table.repeats(id))) return false;
  const bodyIds = body.flatMap(({ fields }) => fields.slice(0, 2));
  return (
    LIKELY_HEADER.test(plainNames(row).slice(0, 2).join()) ||
    otherWidth ||
    bodyIds.every((id) => NUMBER.test(id)) ||
    (bodyIds.every((id) => /\d/.test(id)) && !ends.some((id) => /\d/.test(id)))
  );
}

function mayBeHeading(row: Row, rest: Row[], table: Table): boolean {
  const strangers = row.fields.slice(0, 2).filter((id) => !NUMBER.test(id) && !table.repeats(id));
  const amongNumbers = rest.every(({ fields }) => NUMBER.test(fields[0]));
  return rest.length > 0 && strangers.length >= (amongNumbers ? 1 : 2);
}

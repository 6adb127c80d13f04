// A crawler's list of nodes would pass for links from each node to its port, and give a star around "8333".
import { TopologyError } from '../../graph.js';
import { quoted } from '../../wording.js';
import { namesPeers, plainName } from '../names.js';
import { adding, DELIMITERS } from '../options.js';
import { findCellLists } from './cell-lists.js';
import { type Columns, LIKELY_HEADER, NODE_COLUMN } from './columns.js';
import { isInteger, isNumber, type Row, type Table } from './table.js';

/** For a table whose ends nothing names. Refuses it if its second column describes the nodes of the first. */
export function refuseNodeList(table: Table, columns: Columns): void {
  const { source, target, names, leadingRows } = columns;
  const body = table.sample.slice(leadingRows).filter(({ fields }) => fields[target]);
  if (body.length < 2 || table.marks) return;
  const hasNumbersBesideNames = body.every(({ fields }) => isNumber(fields[target]) && !isNumber(fields[source]));
  if (!hasNumbersBesideNames && !describesEachNodeOnce(table, columns, body)) return;

  const [{ fields }] = body;
  const column = names?.[target] ? `the column ${quoted(names[target])}` : `column ${target + 1}`;
  const rival = table.rivalDelimiters.find((name) => fields[source].includes(DELIMITERS[name]));
  throw new TopologyError(
    `it looks like a list of nodes, with no links: ${column} holds values such as ${quoted(fields[target])}, ` +
      'which do not look like peers. Use a table of links. ' +
      (fields.length === target + 1
        ? `If each row is a link after all, ${adding('format=edges')}.`
        : `If two of its columns are the ends of links, ${adding('source=N,target=N')}, with their numbers.`) +
      (rival ? ` If its columns are parted by ${rival}s, use :delimiter=${rival}.` : ''),
  );
}

/** A line, a ring or a tree has one row for each node too, but nearly every peer in it starts a row of its own. */
function describesEachNodeOnce(table: Table, columns: Columns, body: Row[]): boolean {
  const { source, target, names } = columns;
  const [first, second] = [source, target].map((column) => plainName(names?.[column] ?? ''));
  if (first === 'id' && /^(label|name)$/.test(second)) return true;
  if (body.length < 3 || LIKELY_HEADER.test(`${first},${second}`) || namesPeers(second)) return false;
  const [heads, values] = [new Set<string>(), new Set<string>()];
  let rows = 0;
  table.forEachRow(body[0].line, ({ fields }) => {
    if (fields[target]) values.add(fields[target]);
    return heads.add(fields[source]).size === ++rows;
  });
  if (heads.size < rows || findCellLists(table, columns, {})) return false;
  // Under a header such as id,degree, small numbers are ids by chance.
  if (NODE_COLUMN.test(first) && !NODE_COLUMN.test(second) && [...values].every(isInteger)) return true;
  return 2 * [...values].filter((value) => heads.has(value)).length <= values.size;
}

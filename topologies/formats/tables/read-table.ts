import { TopologyError } from '../../graph.js';
import { counted, quoted } from '../../wording.js';
import type { GraphBuilder } from '../builder.js';
import { adding, DELIMITERS, type Format, type ReadOptions } from '../options.js';
import { isLgl, readAdjacency, readLgl } from './adjacency.js';
import { type Columns, findColumns } from './columns.js';
import { refuseCounts } from './counts.js';
import { readEdgeList } from './edge-list.js';
import { findLayout } from './layout.js';
import { isArrow } from './marked-rows.js';
import { findMatrix, readMatrix } from './matrix.js';
import { type Preamble, readPreamble } from './preamble.js';
import { Table } from './table.js';

/** Reads rows of text in whichever layout they have, and returns that layout. */
export function readTable(text: string, options: ReadOptions, builder: GraphBuilder): Format {
  const table = new Table(text, options);
  const { comments, commentCount, marks } = table;
  const preamble = readPreamble(table);
  const isEdgeList = options.source !== undefined || preamble.konect || table.fromNetworkx;
  const isList = preamble.adjacencyAfter !== undefined || (marks !== undefined && marks.name !== 'arrows');
  const stated = options.format ?? (isEdgeList ? 'edges' : isList ? 'adjacency' : undefined);

  if (!stated && isLgl(table)) {
    readLgl(text, builder);
    return 'lgl';
  }
  if (commentCount > 0) {
    builder.notices.push(
      `skipped ${counted(commentCount, 'comment line')}, starting with ${quoted(comments[0].text)}.`,
    );
  }
  builder.splitAt = marks?.name ?? `${table.delimiter}s`;
  const mayBeMatrix = stated === 'matrix' || (!stated && !marks && options.header !== false);
  const square = mayBeMatrix ? findMatrix(table, stated === 'matrix') : undefined;
  if (square) {
    readMatrix(table, square, builder);
    return 'matrix';
  }

  // Below networkx's comments, or where the user says that it is a list, a row that looks odd is still a node.
  const startsAtOnce = table.sample[0]?.line > (preamble.adjacencyAfter ?? Number.POSITIVE_INFINITY);
  const columns = findColumns(table, startsAtOnce ? { header: false, ...options } : options, builder.notices);
  const first = table.sample[columns.leadingRows];
  if (!first) return 'edges';
  if (!stated && options.header === undefined && columns.leadingRows === 0) refuseCounts(table);
  const layout = stated ?? (columns.named ? 'edges' : findLayout(table, columns));
  if (layout === 'edges' || (layout === 'adjacency' && holdsLists(table, columns))) {
    const lists = readEdgeList(table, columns, preamble, options, builder);
    checkIds(table, columns, options, builder);
    return lists ? 'adjacency' : 'edges';
  }
  checkList(table, columns, preamble, options);
  readAdjacency(table, first.line, layout === 'sif' ? 2 : 1, preamble.directed ?? columns.directed, builder);
  if (layout === 'sif') builder.leaveOut('the relation in column 2');
  checkIds(table, columns, options, builder);
  return layout;
}

/** Whether a table that the user calls an adjacency list has all of a node's peers in one cell. */
function holdsLists({ sample, marks }: Table, { leadingRows, target, named }: Columns): boolean {
  const body = sample.slice(leadingRows);
  const oneCell = body.every(({ fields }) => fields.length <= target + 1);
  return !marks && (named || oneCell) && body.some(({ fields }) => /[\s,;|]/.test(fields[target] ?? ''));
}

function checkList(table: Table, columns: Columns, preamble: Preamble, options: ReadOptions): void {
  const { sample } = table;
  if (preamble.adjacencyAfter !== undefined && sample.some(({ fields }) => fields[1]?.startsWith('{'))) {
    throw new TopologyError(
      'it is a networkx multiline adjacency list. Write it with write_adjlist or write_edgelist.',
    );
  }
  const lone = sample.slice(0, columns.leadingRows).find(({ fields }) => fields.length === 1);
  const unsure = options.header === undefined && preamble.adjacencyAfter === undefined && !columns.names;
  if (lone && unsure && !lone.fields[0].includes(' ')) {
    throw new TopologyError(
      `line ${lone.line}: ${quoted(lone.fields[0])} is a title, or a node without links. ` +
        `Put # before a title, or ${adding('header=false')}.`,
    );
  }
}

/** Ids that show, once all are known, that the rows were split in the wrong places. */
function checkIds(table: Table, { named, names }: Columns, options: ReadOptions, builder: GraphBuilder): void {
  if (options.format === 'edges' || options.delimiter || names?.includes('source_number')) return;
  const refuse = (id: string, doubt: string, fix: string): never => {
    throw new TopologyError(`${quoted(id)} ${doubt}. ${fix} If it is an id, ${adding('format=edges')}.`);
  };
  const rivals = named || table.delimiter === 'tab' ? [] : table.rivalDelimiters;
  const unjoined = !builder.hasPath();
  const commented = new Set(table.comments.map(({ text }) => text.split(/[\s,;|]/)[0]));
  for (const id of builder.ids) {
    if (isArrow(id) || /^\{(['"].*)?\}$/.test(id)) refuse(id, 'does not look like a node', 'Write every row alike.');
    if (/^(NA|NaN|nan|null|NULL|None|#N\/A)$/.test(id))
      refuse(id, 'may stand for a missing value', 'Empty such cells.');
    if (commented.has(id)) refuse(id, 'is a node, but also starts a comment line', 'Put it in double quotes there.');
    const parts = /[,;|]/.test(id) ? id.split(/\s*[,;|]\s*/) : [];
    if (parts.length > 1 && parts.every((part) => builder.has(part))) {
      refuse(id, 'is made of other ids', `Use one delimiter throughout, or ${adding('format=adjacency')} for lists.`);
    }
    const rival = unjoined && rivals.find((name) => id.includes(DELIMITERS[name]));
    if (rival) {
      throw new TopologyError(
        `its rows can be split at ${table.delimiter}s or at ${rival}s, as ${quoted(id)} shows. ` +
          `Say which: ${adding(`delimiter=${table.delimiter}`)}, or :delimiter=${rival}.`,
      );
    }
  }
}

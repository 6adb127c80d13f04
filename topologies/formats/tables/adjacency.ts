import { fromCell } from '../../cells.js';
import { TopologyError } from '../../graph.js';
import { quoted } from '../../wording.js';
import type { GraphBuilder } from '../builder.js';
import { adding } from '../options.js';
import { insideBrackets, splitList } from './lists.js';
import { isInteger, isNumber, type Row, type Table } from './table.js';

/** Reads rows that each list a node and its peers. In SIF, a word for the relation comes between. */
export function readAdjacency(
  table: Table,
  fromLine: number,
  firstPeer: 1 | 2,
  directed: boolean,
  builder: GraphBuilder,
): void {
  const idsHoldSpaces = table.sample.some(({ line, fields }) => line >= fromLine && fields[0].includes(' '));
  table.readRows(fromLine, (row) => {
    const { fields } = row;
    if (fields.length === 2 && firstPeer === 2) {
      throw new TopologyError(`${quoted(fields.join(' '))} is not a node, a relation and a peer. Complete the link.`);
    }
    const node = fromCell(fields[0]);
    builder.mention(node);
    for (const cell of fields.slice(firstPeer)) {
      const list = insideBrackets(cell);
      const peers = list === undefined ? [cell] : splitList(list, idsHoldSpaces);
      for (const peer of peers) if (peer !== '') addLink(builder, row, node, fromCell(peer), directed);
    }
  });
}

/** A row's arrow overrides the table's direction. */
export function addLink(
  builder: GraphBuilder,
  { arrow }: Row,
  one: string,
  other: string,
  directed: boolean,
  kind?: number,
): void {
  if (arrow === 'back') builder.edge(other, one, true, kind);
  else builder.edge(one, other, arrow ? arrow === 'forward' : directed, kind);
}

const LGL_NODE = /^#[ \t]+(\S+)$/;

/** In LGL, `# name` opens a node, and each line below has a peer and perhaps a weight. */
export function isLgl({ comments, sample }: Table): boolean {
  const nodes = comments.map(({ text }) => LGL_NODE.exec(text)?.[1] ?? '');
  const rows = sample.filter(({ line }) => line > comments[0]?.line).map(({ fields }) => fields);
  if (rows.length === 0 || nodes.includes('')) return false;
  if (!rows.every(([, weight, extra]) => extra === undefined && (weight === undefined || isNumber(weight))))
    return false;
  const weights = rows.flatMap(([, weight]) => weight ?? []);
  // These are titles above an edge list of numbers.
  if (weights.length === rows.length && rows.flat().every(isInteger) && !nodes.some(isInteger)) return false;
  if (nodes.length > 1 && (weights.length === 0 || !rows.flat().every(isInteger))) return true;
  throw new TopologyError(
    `line ${comments[0].line}: ${quoted(comments[0].text)} is a comment in an edge list, but a node in LGL. ` +
      `Say which: ${adding('format=lgl')}, or :format=edges.`,
  );
}

export function readLgl(text: string, builder: GraphBuilder): void {
  let node: string | undefined;
  let line = 0;
  for (const [, content] of text.matchAll(/([^\r\n]*)(?:\r\n?|\n|$)/g)) {
    line++;
    const [first, second, extra] = content.trim().split(/[ \t]+/);
    if (first === '') continue;
    if (first === '#' && second && !extra) {
      node = second;
      builder.mention(node);
    } else if (node !== undefined && !extra && (second === undefined || isNumber(second))) {
      builder.edge(node, first, false);
      if (second) builder.leaveOut('weights');
    } else {
      throw new TopologyError(`line ${line}: ${quoted(content)} is not "# node", or a peer below one. Mend it.`);
    }
  }
}

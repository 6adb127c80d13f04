import { TopologyError } from '../../graph.js';
import { checkSize } from '../../limits.js';
import { counted, quoted } from '../../wording.js';
import type { GraphBuilder } from '../builder.js';
import { isInteger, isNumber, Table } from './table.js';

const BANNER = /%[ \t]*MatrixMarket\W+matrix\W+(coordinate|array)\W+\w+[ \t,;]*([\w-]*)/i;

const isSquare = ({ fields }: { fields: string[] }): boolean =>
  fields.length === 3 && fields.every(isInteger) && fields[0] === fields[1];

/** Reads a sparse or dense Matrix Market file. Nodes are numbered from 1, and any entry but zero is a link. */
export function readMatrixMarket(text: string, builder: GraphBuilder): void {
  const [, storage = 'coordinate', symmetry = 'general'] = (BANNER.exec(text) ?? []).map((word) => word.toLowerCase());
  const dense = storage === 'array';
  const general = symmetry === 'general' || symmetry === '';
  const table = new Table(text, {});
  const stated = table.sample.find(({ fields }) => fields.every(isInteger));
  // Some archives turn the line of sizes into a comment.
  const commented = table.comments
    .map(({ line, text }) => ({ line, fields: text.slice(1).trim().split(/\s+/) }))
    .find(isSquare);
  const sizes = dense || (stated && isSquare(stated)) ? stated : (commented ?? stated);
  if (sizes?.fields.length !== (dense ? 2 : 3)) {
    throw new TopologyError('it has no line that counts the rows, columns and entries of the Matrix Market. Add it.');
  }
  const [size, columns, promised] = sizes.fields.map(Number);
  if (size !== columns) {
    throw new TopologyError(
      `line ${sizes.line}: the matrix is ${size} by ${columns}. Export a square adjacency matrix.`,
    );
  }
  checkSize(size, promised ?? 0);
  for (let node = 1; node <= size; node++) builder.declare(String(node));

  // A dense matrix goes down each column, and a symmetric one leaves out what is above the diagonal.
  const skew = Number(symmetry.startsWith('skew'));
  const topOf = (column: number): number => (general ? 1 : column + skew);
  let next = [topOf(1), 1];
  let entries = 0;
  table.readRows(sizes.line + 1, ({ fields }) => {
    const ends = dense ? next : fields.slice(0, 2).map(Number);
    const values = fields.slice(dense ? 0 : 2);
    const inside = ends.length === 2 && ends.every((end) => Number.isInteger(end) && end >= 1 && end <= size);
    if (!inside || values.length > 2 || !values.every(isNumber)) {
      throw new TopologyError(`${quoted(fields.join(' '))} is no entry of a ${size} by ${size} matrix. Mend it.`);
    }
    entries++;
    next = next[0] < size ? [next[0] + 1, next[1]] : [topOf(next[1] + 1), next[1] + 1];
    if (values.length > 0) builder.leaveOut('weights');
    if (values.length === 0 || values.some((value) => Number(value) !== 0)) {
      builder.edge(String(ends[0]), String(ends[1]), general);
    } else if (!dense) builder.leaveOut('entries of zero');
  });
  const expected = promised ?? (general ? size * size : (size * (size + 1)) / 2 - skew * size);
  if (entries !== expected) {
    throw new TopologyError(
      `line ${sizes.line} promises ${counted(expected, 'value')}, but it has ${entries}. Copy the whole file, or mend that line.`,
    );
  }
}

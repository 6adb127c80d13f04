import { TopologyError } from '../../graph.js';
import { quoted } from '../../wording.js';
import { namesPeers } from '../names.js';
import { adding, type ReadOptions } from '../options.js';
import type { Columns } from './columns.js';
import { insideBrackets, splitList } from './lists.js';
import { isInteger, type Table } from './table.js';

/** Where the target column lists several peers in a cell, gives the way to split one. */
export function findCellLists(
  table: Table,
  columns: Columns,
  { format }: ReadOptions,
): ((cell: string) => string[]) | undefined {
  const { source, target, names, leadingRows } = columns;
  if (format === 'edges' || names?.includes('source_number')) return undefined;
  const body = table.sample.slice(leadingRows);
  const sources = body.map(({ fields }) => fields[source] ?? '');
  const idsHoldSpaces = sources.some((id) => id.includes(' '));
  const split = (cell: string): string[] => splitList(insideBrackets(cell) ?? cell, idsHoldSpaces);
  if (format === 'adjacency') return split;
  const cells = body.flatMap(({ fields }) => fields[target] || []);
  const bracketed = (text: string): boolean => insideBrackets(text) !== undefined;
  if (cells.some(bracketed) && !sources.some(bracketed) && !cells.some((cell) => cell.startsWith('{}'))) {
    return (cell) => {
      if (bracketed(cell) || !/[[\]{}]/.test(cell)) return split(cell);
      throw new TopologyError(`${quoted(cell)} is not a list in brackets, as other cells are. Mend it.`);
    };
  }
  const inTuples = (text: string): boolean => /^\(.*\)$/.test(text);
  const tuples = cells.length > 0 && cells.every(inTuples) && !sources.some(inTuples);
  if (tuples) return (cell) => split(cell.slice(1, -1));

  const lists = cells.filter((cell) => split(cell).length > 1);
  // A delimiter that the sources have too is part of the ids.
  if (lists.length === 0 || sources.some((id) => split(id).length > 1)) return undefined;
  const known = new Set(cells.filter((cell) => split(cell).length === 1));
  table.forEachRow(body[0].line, ({ fields }) => known.add(fields[source]).size > 0);
  if (lists.some((cell) => known.has(cell))) return undefined;
  const parts = lists.flatMap(split);
  const share = parts.filter((part) => known.has(part)).length / parts.length;
  const heading = names?.[target] ?? '';
  const punctuated = lists.find((cell) => /[,;|]/.test(cell));
  const plural = namesPeers(heading) && /s$/i.test(heading);
  if (share === 1 || (punctuated && (share > 0.5 || plural)) || [...parts, ...sources].every(isInteger)) return split;
  if (share > 0 || plural || lists.some((cell) => /[;|]/.test(cell))) {
    throw new TopologyError(
      `${quoted(punctuated ?? lists[0])} may be one id or several. ` +
        `If it is a list, ${adding('format=adjacency')}, and otherwise :format=edges.`,
    );
  }
  return undefined;
}

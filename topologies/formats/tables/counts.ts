// A first line that counts nodes and links would pass for a link, and give another graph.
import { TopologyError } from '../../graph.js';
import { quoted } from '../../wording.js';
import { adding } from '../options.js';
import { isInteger, type Table } from './table.js';

/** For a table whose first row has not been found to be a title or a header. */
export function refuseCounts(table: Table): void {
  const [first, second] = table.sample;
  if (!second || first.fields.length > 4 || !first.fields.every(isInteger)) return;
  const [nodes, links, format] = first.fields.map(Number);
  const [ends, unanswered] = [new Set<string>(), new Set<string>()];
  let [rows, entries] = [0, 0];
  table.forEachRow(1, ({ line, fields }) => {
    if (line === first.line) return true;
    for (const end of fields.slice(0, 2)) ends.add(end);
    rows++;
    entries += fields.length;
    // In METIS, row i lists the peers of node i, and each of those lists i again.
    for (const peer of rows <= nodes && !format ? fields : []) {
      if (!unanswered.delete(`${peer} ${rows}`)) unanswered.add(`${rows} ${peer}`);
    }
    return ends.size <= nodes || rows <= nodes;
  });
  const shown = `line ${first.line}: ${quoted(first.fields.join(' '))}`;
  const isWeighted =
    /^0?[01]{1,2}$/.test(first.fields[2] ?? '') && format > 0 && second.width !== first.width && entries >= 2 * links;
  if (rows === nodes && (isWeighted || (entries === 2 * links && unanswered.size === 0 && !format))) {
    throw new TopologyError(
      `${shown} opens a METIS file, which is not read. Export it as GraphML, GML or an edge list.`,
    );
  }
  const isApart = !ends.has(String(links)) && (!ends.has(String(nodes)) || links > nodes + 1);
  if (first.width === 2 && ends.size === nodes && (isApart || (second.width > 2 && rows === links))) {
    throw new TopologyError(
      `${shown} may count the nodes and the links. If so, ${adding('header=true')}. If it is a link, use :header=false.`,
    );
  }
}

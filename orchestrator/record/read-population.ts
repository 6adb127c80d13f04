import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { REGIONS } from '../../node/transports/latency.js';
import { fromCell } from '../../topologies/cells.js';
import { MAX_FILE_BYTES } from '../../topologies/limits.js';
import { printable } from '../../topologies/wording.js';
import { type Population, ROLES } from '../experiment/experiment.js';
import type { Setup } from '../experiment/setup.js';
import { messageOf } from '../support/errors.js';
import { checkHeader, damaged, readWhole, TableReader } from './table-reader.js';

export async function readPopulation(
  directory: string,
  { nodes, links }: { nodes: number; links: number },
  setup: Setup,
): Promise<Population> {
  return { ...(await readNodes(join(directory, 'nodes.csv'), nodes, setup)), ...readLinks(directory, nodes, links) };
}

async function readNodes(
  path: string,
  count: number,
  setup: Setup,
): Promise<Omit<Population, 'dialers' | 'listeners'>> {
  const text = await readWhole(path, MAX_FILE_BYTES);
  checkHeader(path, 'nodes', (/^\s*(.*)/.exec(text) as RegExpExecArray)[1].trimEnd());
  let rows: string[][];
  try {
    rows = parse(text, { skip_empty_lines: true }).slice(1);
  } catch (error) {
    throw damaged(path, `is not CSV (${printable(messageOf(error))})`);
  }
  if (rows.length !== count) throw damaged(path, `lists ${rows.length} nodes where the run had ${count}`);
  const nodes = {
    labels: rows.map(([, id]) => fromCell(id)),
    roles: new Uint8Array(count),
    policies: new Uint8Array(count),
    spyLinks: new Int32Array(count),
    regions: new Uint8Array(count),
  };
  const whole = (cell: string): number => (/^\d{1,9}$/.test(cell) ? Number(cell) : -1);
  const among = (words: readonly string[], cell: string): number => words.indexOf(cell.toLowerCase());
  for (const [node, [number, , role, policy, spyLinks, region]] of rows.entries()) {
    const values = [
      among(ROLES, role),
      whole(policy),
      whole(spyLinks),
      setup.latency?.kind === 'regional' ? among(REGIONS, region) : 0,
    ];
    if (whole(number) !== node || values.includes(-1) || whole(policy) >= setup.policies.length) {
      throw damaged(path, `has a wrong value in the row of node ${node}`);
    }
    [nodes.roles[node], nodes.policies[node], nodes.spyLinks[node], nodes.regions[node]] = values;
  }
  return nodes;
}

function readLinks(directory: string, nodes: number, count: number): Pick<Population, 'dialers' | 'listeners'> {
  const dialers = new Int32Array(count);
  const listeners = new Int32Array(count);
  const table = new TableReader(directory, 'links');
  try {
    for (let link = 0; link < count; link++) {
      table.advance();
      dialers[link] = table.index(0, nodes);
      listeners[link] = table.index(1, nodes);
      if (dialers[link] === listeners[link]) throw table.fault('links a node to itself');
    }
    if (table.next()) throw table.fault(`is a link more than the run's ${count}`);
  } finally {
    table.close();
  }
  return { dialers, listeners };
}

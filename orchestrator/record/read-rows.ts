// Reads finished transactions back. Every row is checked, since a damaged one would otherwise become a wrong score.
import { TRAFFIC_COUNTS } from '../../node/wire/traffic.js';
import { SUPERNODE, VIA } from '../../supernode/observation.js';
import { adversaryOf } from '../../supernode/profile.js';
import type { Experiment } from '../experiment/experiment.js';
import { type Columns, MessageList } from '../experiment/message-list.js';
import type { Hop, Sighting, Truth } from '../experiment/trial.js';
import { isYieldDue, yieldToEventLoop } from '../support/async.js';
import type { Layout, TableName } from './format.js';
import { MessageReader } from './message-rows.js';
import { TableReader } from './table-reader.js';

/** More rows than any one transaction has, so that a damaged count cannot ask for all memory. */
const MAX_ROWS = 2 ** 25;

export interface Finished {
  readonly directory: string;
  readonly layout: Layout;
  readonly experiment: Experiment;
  readonly transactions: number;
}

export function countTransactions(directory: string, layout: Layout): number {
  const table = new TableReader(directory, 'transactions', layout);
  try {
    let count = 0;
    for (let last = -1; table.next(); count++) {
      const tx = table.index(0, Number.MAX_SAFE_INTEGER);
      if (tx <= last) throw table.fault('is out of order');
      last = tx;
    }
    return count;
  } finally {
    table.close();
  }
}

type Tables = (name: TableName) => TableReader;

/** Calls `read` at each row of the transactions' table. Tables open when first asked for. */
async function* eachTransaction<Item>(
  { directory, layout, transactions }: Finished,
  read: (tx: number, tables: Tables) => Item | undefined,
): AsyncGenerator<Item> {
  const open = new Map<TableName, TableReader>();
  const tables: Tables = (name) => {
    if (!open.has(name)) open.set(name, new TableReader(directory, name, layout));
    return open.get(name) as TableReader;
  };
  try {
    for (let left = transactions; left > 0; left--) {
      tables('transactions').advance();
      const item = read(tables('transactions').number(0), tables);
      if (item !== undefined) yield item;
      if (isYieldDue()) await yieldToEventLoop();
    }
  } finally {
    for (const table of open.values()) table.close();
  }
}

export function readSightings(finished: Finished): AsyncGenerator<Sighting> {
  const { setup, population } = finished.experiment;
  const { spies, supernode, snapshotAtMs } = adversaryOf(setup);
  const holds = { spies: !!spies, supernode: !!supernode, via: snapshotAtMs === undefined && !setup.viaUnrecorded };
  const wire = finished.layout.format > 2 && holds.via ? new MessageReader(setup.wallet) : undefined;
  return eachTransaction(finished, (tx, tables): Sighting => {
    const head = tables('transactions');
    const txid = head.text(1).toLowerCase();
    if (!/^[0-9a-f]{64}$/.test(txid)) throw head.badCell(1);
    const parents = population ? undefined : readTree(tables('trees'), tx, head.index(6, MAX_ROWS));
    const size = population?.labels.length ?? parents?.length ?? 0;
    return {
      tx,
      txid,
      startMs: head.number(2),
      untilMs: head.text(3).toLowerCase() === 'inf' ? Number.POSITIVE_INFINITY : head.number(3),
      ...(wire
        ? readMessages(wire, tables, tx, size, holds)
        : readReports(tables('observations'), tx, head.index(4, MAX_ROWS), size, holds)),
      spies: spies ? readSpies(tables('spies'), tx, head.index(5, MAX_ROWS), size) : undefined,
      parents,
    };
  });
}

function readMessages(
  reader: MessageReader,
  tables: Tables,
  tx: number,
  size: number,
  holds: { spies: boolean; supernode: boolean },
): Columns {
  const head = tables('transactions');
  reader.readBatches(tables('batches'), tx, head.index(8, MAX_ROWS), head.number(2));
  const rows = new MessageList();
  for (const [name, column] of [
    ['observations', 4],
    ['messages', 7],
  ] as const) {
    const table = tables(name);
    for (let left = head.index(column, MAX_ROWS), lastMs = 0; left > 0; left--) {
      table.advanceWithin(tx);
      const row = reader.rowOf(table, size, name === 'observations');
      if (!(row.spy === SUPERNODE ? holds.supernode : holds.spies)) throw table.badCell(3);
      if (row.timeMs < lastMs) throw table.fault('is out of order');
      lastMs = row.timeMs;
      rows.add(row);
    }
  }
  return rows.toColumns(holds.spies);
}

/** For a snapshot, and for a record of format 1 or 2. */
function readReports(
  table: TableReader,
  tx: number,
  count: number,
  size: number,
  holds: { spies: boolean; supernode: boolean; via: boolean },
): Pick<Sighting, 'nodes' | 'timesMs' | 'heardBy' | 'via'> {
  const nodes = new Int32Array(count);
  const timesMs = new Float64Array(count);
  const heardBy = holds.spies ? new Int32Array(count) : undefined;
  const via = holds.via ? new Uint8Array(count) : undefined;
  for (let at = 0; at < count; at++) {
    table.advanceWithin(tx);
    nodes[at] = table.index(1, size);
    timesMs[at] = table.number(2);
    if (heardBy) heardBy[at] = table.index(3, size, holds.supernode ? SUPERNODE : undefined);
    if (via) via[at] = table.among(4, VIA);
    if (at > 0 && timesMs[at] < timesMs[at - 1]) throw table.fault('is out of order');
  }
  return { nodes, timesMs, heardBy, via };
}

function readSpies(table: TableReader, tx: number, count: number, size: number): Int32Array {
  const spies = new Int32Array(count);
  for (let at = 0; at < count; at++) {
    table.advanceWithin(tx);
    spies[at] = table.index(1, size);
    if (at > 0 && spies[at] <= spies[at - 1]) throw table.fault('is out of order');
  }
  return spies;
}

function readTree(table: TableReader, tx: number, size: number): Int32Array {
  const parents = new Int32Array(size);
  for (let node = 0; node < size; node++) {
    table.advanceWithin(tx);
    if (table.number(1) !== node) throw table.fault('is out of order');
    parents[node] = table.index(2, size, -1);
  }
  if (!isTree(parents)) throw table.fault('ends a list of parents that is not a tree');
  return parents;
}

function isTree(parents: Int32Array): boolean {
  const walkedFrom = new Int32Array(parents.length).fill(-1);
  for (let start = 0; start < parents.length; start++) {
    let node = start;
    for (; node >= 0 && walkedFrom[node] < 0; node = parents[node]) walkedFrom[node] = start;
    if (node >= 0 && walkedFrom[node] === start) return false;
  }
  return parents.filter((parent) => parent < 0).length === 1;
}

export function readTruths(finished: Finished): AsyncGenerator<Truth> {
  return eachTransaction(finished, (tx, tables): Truth => {
    const table = tables('truth');
    table.advanceWithin(tx);
    return {
      source: table.index(1, finished.experiment.population?.labels.length ?? tables('transactions').number(6)),
      hopsOut: table.number(2),
      reached: table.number(3),
      reachable: table.number(4, Number.NaN),
      reach50Ms: table.number(5, Number.NaN),
      reach90Ms: table.number(6, Number.NaN),
      messages: table.number(7, Number.NaN),
      bytes: table.number(8, Number.NaN),
      abandoned: table.index(9, 2) === 1,
      ...(finished.layout.format > 1 &&
        table.text(11) !== '' && {
          traffic: TRAFFIC_COUNTS.slice(0, table.width - 11).map((_, at) => table.number(11 + at)),
        }),
    };
  });
}

export function readSpreads(finished: Finished): AsyncGenerator<{ tx: number; hops: Hop[] }> {
  const size = finished.experiment.population?.labels.length ?? 0;
  return eachTransaction(finished, (tx, tables) => {
    tables('truth').advanceWithin(tx);
    const hops = Array.from({ length: tables('truth').index(10, MAX_ROWS) }, (): Hop => {
      const table = tables('truth-spread');
      table.advanceWithin(tx);
      const stem = table.index(4, 2) === 1;
      return { node: table.index(1, size), from: table.index(2, size, -1), timeMs: table.number(3), stem };
    });
    return hops.length > 0 ? { tx, hops } : undefined;
  });
}

import { closeSync, ftruncateSync, openSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { REGIONS } from '../../node/transports/latency.js';
import { TRAFFIC_COUNTS } from '../../node/wire/traffic.js';
import { toCell } from '../../topologies/cells.js';
import { LINK_KINDS, ORDINARY } from '../../topologies/graph.js';
import { type Population, ROLES } from '../experiment/experiment.js';
import type { Trial } from '../experiment/trial.js';
import { numberCell, TABLES, type TableName } from './format.js';
import type { MessageWriter } from './message-rows.js';

/** One CSV file that grows, and can go back to its last commit. */
export class TableWriter {
  readonly path: string;
  /** Rows that are not on disk yet, each with its line end. */
  pending: string;
  readonly #file: number;
  #writtenBytes = 0;
  #committedBytes = 0;

  constructor(directory: string, name: TableName) {
    this.path = join(directory, `${name}.csv`);
    this.#file = openSync(this.path, 'wx');
    this.pending = `${TABLES[name].join()}\n`;
  }

  write(): void {
    const bytes = Buffer.from(this.pending);
    this.pending = '';
    writeFileSync(this.#file, bytes);
    this.#writtenBytes += bytes.length;
  }

  commit(): void {
    this.#committedBytes = this.#writtenBytes;
  }

  /** Cuts off what a failed write left. */
  close(): void {
    try {
      ftruncateSync(this.#file, this.#committedBytes);
    } catch {
      // Readers ignore rows past the last commit anyway.
    }
    closeSync(this.#file);
  }
}

/** The text that a population or a trial adds to each table. `read-rows.ts` is the way back. */
export type Rows = { [Name in TableName]?: string };

/** Lines that are added one by one stay a chain of pieces, which takes ten times the memory of their text. */
const LINES_PER_JOIN = 4096;

function lines(count: number, line: (index: number) => string): string {
  let text = '';
  for (let first = 0; first < count; first += LINES_PER_JOIN) {
    const block: string[] = [];
    for (let index = first; index < Math.min(count, first + LINES_PER_JOIN); index++) block.push(line(index));
    text += `${block.join('\n')}\n`;
  }
  return text;
}

export function populationRows(population: Population, regional: boolean): Rows {
  const { labels, roles, policies, supernodeLinks, regions, dialers, listeners, kinds, fixedSpies } = population;
  return {
    nodes: lines(labels.length, (node) => {
      const region = regional ? REGIONS[regions[node]] : '';
      return `${node},${toCell(labels[node])},${ROLES[roles[node]]},${policies[node]},${supernodeLinks[node]},${region},${fixedSpies?.[node] ?? 0}`;
    }),
    links: lines(
      dialers.length,
      (link) => `${dialers[link]},${listeners[link]},${LINK_KINDS[kinds?.[link] ?? ORDINARY]}`,
    ),
  };
}

export function trialRows({ sighting, truth, spread = [] }: Trial, writer: MessageWriter): Rows {
  const { tx, txid, startMs, untilMs, nodes, timesMs, messages: heard, spies = [], parents = [] } = sighting;
  const { source, hopsOut, reached, reachable, reach50Ms, reach90Ms, messages, bytes, abandoned } = truth;
  const facts = [tx, source, hopsOut, reached, reachable, reach50Ms, reach90Ms, messages, bytes];
  const traffic = TRAFFIC_COUNTS.map((_, place) => numberCell(truth.traffic?.[place] ?? Number.NaN));
  const holders = (): string[] => Array.from(nodes, (node, at) => `${tx},${node},${timesMs[at]},,,,,,,,,,`);
  const wire = heard ? writer.linesOf(tx, heard) : { observations: holders(), messages: [], batches: [] };
  const joined = (rows: string[]): string => (rows.length > 0 ? `${rows.join('\n')}\n` : '');
  return {
    observations: joined(wire.observations),
    messages: joined(wire.messages),
    batches: joined(wire.batches),
    spies: lines(spies.length, (at) => `${tx},${spies[at]}`),
    trees: lines(parents.length, (node) => `${tx},${node},${parents[node] < 0 ? '' : parents[node]}`),
    truth: `${facts.map(numberCell).join()},${Number(abandoned)},${spread.length},${traffic.join()}\n`,
    'truth-spread': lines(spread.length, (at) => {
      const { node, from, timeMs, stem } = spread[at];
      return `${tx},${node},${from < 0 ? '' : from},${timeMs},${Number(stem)}`;
    }),
    transactions: `${tx},${txid},${startMs},${numberCell(untilMs)},${nodes.length},${spies.length},${parents.length},${wire.messages.length},${wire.batches.length}\n`,
  };
}

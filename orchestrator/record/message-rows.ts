// What was on the wire, to and from its tables. Reports stand in observations.csv, and all other messages in messages.csv.
import { ANONYMOUS, type Messages, NO_PROOF, SUPERNODE, VIA } from '../../supernode/observation.js';
import type { WireRow } from '../experiment/wire-log.js';
import { numberCell } from './format.js';
import type { TableReader } from './table-reader.js';

/** A batch whose transactions all began this long before the one being read is in no later row. */
const START_DISORDER_MS = 600_000;

/** Many transactions share a batch, so it is written with the first of them, and numbered. */
export class MessageWriter {
  readonly #numbers = new WeakMap<readonly number[], number>();
  #batches = 0;

  /** The lines of one transaction, without their ends. */
  linesOf(tx: number, messages: Messages): Record<'observations' | 'messages' | 'batches', string[]> {
    const lines = { observations: [] as string[], messages: [] as string[], batches: [] as string[] };
    const { nodes, timesMs, heardBy, via, links, linkAgesMs, gapsMs, commands, places, sizes, reported } = messages;
    const orEmpty = (value: number): number | string => (value >= 0 && value < Number.POSITIVE_INFINITY ? value : '');
    for (const [at, batch] of messages.batches.entries()) {
      if (batch && !this.#numbers.has(batch)) {
        lines.batches.push(`${tx},${this.#batches},${batch.map((startMs) => numberCell(startMs) || 'nan').join(' ')}`);
        this.#numbers.set(batch, this.#batches++);
      }
      // A daemon may put any text into a command. So written, neither that nor the data is a formula or a number.
      const command = encodeURIComponent(commands[at]).replace(/^-/, '%2D');
      const data = messages.data[at] ? `0x${Buffer.from(messages.data[at]).toString('hex')}` : '';
      lines[reported[at] ? 'observations' : 'messages'].push(
        `${tx},${orEmpty(nodes[at])},${timesMs[at]},${orEmpty(heardBy[at])},${VIA[via[at]] ?? ''},${links[at]},` +
          `${orEmpty(linkAgesMs[at])},${orEmpty(gapsMs[at])},${command},${places[at]},${sizes[at]},` +
          `${batch ? this.#numbers.get(batch) : ''},${data}`,
      );
    }
    return lines;
  }
}

/** Reads them back, a transaction at a time and in order. */
export class MessageReader {
  /** Oldest first. */
  readonly #batches = new Map<number, number[]>();

  /** `startMs` is that of the transaction `tx`, which has `count` rows in the table. */
  readBatches(table: TableReader, tx: number, count: number, startMs: number): void {
    for (const [number, batch] of this.#batches) {
      if (batch.some((otherMs) => otherMs > startMs - START_DISORDER_MS)) break;
      this.#batches.delete(number);
    }
    for (let left = count; left > 0; left--) {
      table.advanceWithin(tx);
      if (!/^(nan|\d[\d.e-]*)( (nan|\d[\d.e-]*))+$/.test(table.text(2))) throw table.badCell(2);
      this.#batches.set(table.number(1), table.text(2).split(' ').map(Number));
    }
  }

  /** The table's present row, in a graph of `nodes` nodes. */
  rowOf(table: TableReader, nodes: number, reported: boolean): WireRow {
    const [command, batch, data] = [table.text(8), this.#batches.get(table.number(11, -1)), table.text(12)];
    if (!/^([\w.!~*'()-]|%[2-7][0-9A-F])*$/i.test(command)) throw table.badCell(8);
    if (!batch && table.text(11) !== '') throw table.badCell(11);
    if (!/^(0x[0-9a-f]+)?$/i.test(data) || data.length % 2 === 1) throw table.badCell(12);
    return {
      node: table.index(1, nodes, reported ? undefined : ANONYMOUS),
      spy: table.index(3, nodes, SUPERNODE),
      timeMs: table.number(2),
      link: table.index(5, 2 ** 31),
      linkAgeMs: table.number(6, Number.POSITIVE_INFINITY),
      gapMs: table.number(7, Number.NaN),
      command: decodeURIComponent(command),
      size: table.index(10, 2 ** 31),
      place: table.index(9, Math.max(1, table.number(10))),
      via: reported || table.text(4) !== '' ? table.among(4, VIA) : NO_PROOF,
      reported,
      batch,
      data: data === '' ? undefined : new Uint8Array(Buffer.from(data.slice(2), 'hex')),
    };
  }
}

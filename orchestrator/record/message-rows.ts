// What was on the wire, to and from its tables. Reports stand in observations.csv, and all other messages in messages.csv.
import { ANONYMOUS, type Messages, NO_PROOF, SUPERNODE, VIA } from '../../supernode/observation.js';
import type { WireRow } from '../experiment/wire-log.js';
import type { TableReader } from './table-reader.js';
import type { TableWriter } from './table-writer.js';

/** A batch whose transactions all began this long before the one being read is in no later row. */
const START_DISORDER_MS = 600_000;

/** Many transactions share a batch, so it is written with the first of them, and numbered. */
export class MessageWriter {
  readonly #numbers = new WeakMap<readonly number[], number>();
  #batches = 0;
  #command = { plain: '', cell: '' };

  /** Returns how many rows that added to the table of batches. */
  write(tables: Record<'observations' | 'messages' | 'batches', TableWriter>, tx: number, heard: Messages): number {
    const { nodes, timesMs, heardBy, via, links, linkAgesMs, gapsMs, commands, places, sizes, reported } = heard;
    const before = this.#batches;
    for (let at = 0; at < nodes.length; at++) {
      const batch = heard.batches[at];
      const data = heard.data[at];
      const table = reported[at] ? tables.observations : tables.messages;
      table.number(tx).number(nodes[at]).number(timesMs[at]).number(heardBy[at]);
      table.text(via[at] === NO_PROOF ? '' : VIA[via[at]]).number(links[at]);
      table.number(Number.isFinite(linkAgesMs[at]) ? linkAgesMs[at] : Number.NaN).number(gapsMs[at]);
      table.text(this.#cellOf(commands[at])).number(places[at]).number(sizes[at]);
      table.number(batch ? this.#numberOf(batch, tx, tables.batches) : Number.NaN);
      table.text(data ? `0x${Buffer.from(data).toString('hex')}` : '').endRow();
    }
    return this.#batches - before;
  }

  /** A daemon may put any text into a command. So written, neither that nor the data is a formula or a number. */
  #cellOf(plain: string): string {
    if (plain !== this.#command.plain) this.#command = { plain, cell: encodeURIComponent(plain).replace(/^-/, '%2D') };
    return this.#command.cell;
  }

  #numberOf(batch: readonly number[], tx: number, table: TableWriter): number {
    if (!this.#numbers.has(batch)) {
      table.number(tx).number(this.#batches).text(batch.join(' ').toLowerCase()).endRow();
      this.#numbers.set(batch, this.#batches++);
    }
    return this.#numbers.get(batch) as number;
  }
}

/** Reads them back, a transaction at a time and in order. */
export class MessageReader {
  /** Oldest first. */
  readonly #batches = new Map<number, number[]>();
  readonly #wallet: number;
  #command = { plain: '', cell: '' };

  constructor(wallet: number) {
    this.#wallet = wallet;
  }

  /** `startMs` is that of the transaction `tx`, which has `count` rows in the table. */
  readBatches(table: TableReader, tx: number, count: number, startMs: number): void {
    // Wallets take turns, so only a wallet's first payment is sent before all that follow it in the record.
    for (const [number, batch] of tx % this.#wallet === 0 ? this.#batches : []) {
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
    const batch = table.text(11) === '' ? undefined : this.#batches.get(table.number(11));
    const data = table.text(12);
    if (!batch && table.text(11) !== '') throw table.badCell(11);
    if (data !== '' && (!/^0x[0-9a-f]+$/i.test(data) || data.length % 2 === 1)) throw table.badCell(12);
    const size = table.has(10) ? table.index(10, 2 ** 31) : 1;
    return {
      node: table.index(1, nodes, reported ? undefined : ANONYMOUS),
      spy: table.index(3, nodes, SUPERNODE),
      timeMs: table.number(2),
      link: table.has(5) ? table.index(5, 2 ** 31) : 0,
      linkAgeMs: table.number(6, Number.POSITIVE_INFINITY),
      gapMs: table.number(7, Number.NaN),
      command: table.has(8) ? this.#commandIn(table) : 'inv',
      size,
      place: table.has(9) ? table.index(9, Math.max(1, size)) : 0,
      via: reported || table.text(4) !== '' ? table.among(4, VIA) : NO_PROOF,
      reported,
      batch,
      data: data === '' ? undefined : new Uint8Array(Buffer.from(data.slice(2), 'hex')),
    };
  }

  #commandIn(table: TableReader): string {
    const cell = table.text(8);
    if (cell === this.#command.cell) return this.#command.plain;
    if (!/^([\w.!~*'()-]|%[2-7][0-9A-F])*$/i.test(cell)) throw table.badCell(8);
    this.#command = { plain: decodeURIComponent(cell), cell };
    return this.#command.plain;
  }
}

import { toNanosecond } from '../../node/time/timer-queue.js';
import { NO_PROOF, SUPERNODE } from '../../supernode/observation.js';
import { toSignificant } from '../support/numbers.js';
import type { PendingTransaction } from './pending-transaction.js';
import type { WireRow } from './wire-log.js';

/** A message that reached the supernode or a spy. Its time is on the run's clock. */
export type Arrival = Pick<WireRow, 'node' | 'spy' | 'timeMs' | 'link' | 'linkAgeMs' | 'command' | 'via' | 'data'>;

/** Links to one server whose numbers are this far apart share a place here. The older is closed by then. */
const LINKS_KEPT = 4096;

/** What last came on one link at one time. */
interface Batch {
  readonly link: number;
  readonly timeMs: number;
  readonly command: string;
  readonly gapMs: number;
  readonly startsMs: number[];
}

/** Writes each message that reaches the adversary into the logs of its transactions, in any runtime. */
export class Wiretap {
  /** Per link. Only a living network has several transactions at once. */
  readonly #batches: Map<number, Batch> | undefined;
  /** On sockets a message can be reported before the start of a transaction in it. */
  #unstarted: [startsMs: number[], place: number, pending: PendingTransaction][] = [];

  constructor(living: boolean) {
    this.#batches = living ? new Map() : undefined;
  }

  /** `named` has an entry for each transaction in the message, which is empty for one that is over. */
  record(arrival: Arrival, named: readonly (PendingTransaction | undefined)[]): void {
    const batch = this.#batchOf(arrival);
    for (let place = 0; place < named.length; place++) {
      const pending = named[place];
      if (batch && pending && Number.isNaN(pending.startMs)) {
        this.#unstarted.push([batch.startsMs, batch.startsMs.length, pending]);
      }
      batch?.startsMs.push(toNanosecond(pending?.startMs ?? Number.NaN));
      if (pending) this.#write(pending, arrival, arrival.via, named.length, place, batch);
    }
  }

  /** A message that names no transaction may be about any. */
  recordForAll(arrival: Arrival, underWay: Iterable<PendingTransaction>): void {
    for (const pending of underWay) this.#write(pending, arrival, NO_PROOF, 0, 0, undefined);
  }

  /** Fills in the starts that have become known. */
  catchUp(): void {
    for (const [startsMs, place, { startMs }] of this.#unstarted) startsMs[place] = toNanosecond(startMs);
    this.#unstarted = this.#unstarted.filter(([, , { startMs }]) => Number.isNaN(startMs));
  }

  #write(pending: PendingTransaction, arrival: Arrival, via: number, size: number, place: number, batch?: Batch): void {
    const { node, spy, timeMs, link, linkAgeMs, command, data } = arrival;
    // The supernode learns nothing from the adversary's own nodes.
    if (spy === SUPERNODE ? pending.isSpy(node) : !pending.isSpy(spy)) return;
    pending.hear({
      node,
      spy,
      timeMs,
      link,
      linkAgeMs,
      gapMs: batch?.gapMs ?? Number.NaN,
      command,
      size,
      place,
      via,
      reported: false,
      batch: batch?.startsMs,
      data,
    });
  }

  #batchOf({ node, spy, link, timeMs, command }: Arrival): Batch | undefined {
    if (!this.#batches) return undefined;
    if (node < 0) return { link, timeMs, command, gapMs: Number.NaN, startsMs: [] };
    const key = node * 2 ** 24 + (spy === SUPERNODE ? link % LINKS_KEPT : LINKS_KEPT + spy);
    const last = this.#batches.get(key);
    if (last?.link === link && last.timeMs === timeMs && last.command === command) return last;
    const gapMs = last?.link === link ? toSignificant(Math.max(0, timeMs - last.timeMs), 4) : Number.NaN;
    const batch = { link, timeMs, command, gapMs, startsMs: [] };
    this.#batches.set(key, batch);
    return batch;
  }
}

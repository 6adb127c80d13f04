import { NO_PROOF, SUPERNODE } from '../../../supernode/observation.js';
import type { Trial } from '../../experiment/trial.js';
import { rowsOf, type WireRow } from '../../experiment/wire-log.js';
import { type Dependence, Mean, type Measure } from '../../stats/mean.js';

/** What one node showed the adversary of one transaction, beside the truth. Times count from the transaction's start. */
export interface Showing {
  readonly tx: number;
  readonly node: number;
  readonly isSender: boolean;
  readonly startMs: number;
  /** When the transaction first reached the node. */
  readonly arrivalMs: number;
  /** In order of time. */
  readonly rows: readonly WireRow[];
}

export const isProof = ({ via }: WireRow): boolean => via !== NO_PROOF;
export const isToSupernode = ({ spy }: WireRow): boolean => spy === SUPERNODE;

/** One for each honest node that had it. Only the first transactions of a run keep the spread that this needs. */
export function showingsOf({ sighting: { tx, messages, startMs, spies }, truth, spread }: Trial): Showing[] {
  if (!messages || !spread) return [];
  const byNode = new Map<number, Showing & { rows: WireRow[] }>();
  for (const { node, timeMs: arrivalMs } of spread) {
    if (!byNode.has(node))
      byNode.set(node, { tx, node, isSender: node === truth.source, startMs, arrivalMs, rows: [] });
  }
  for (const spy of spies ?? []) byNode.delete(spy);
  for (const row of rowsOf(messages)) byNode.get(row.node)?.rows.push(row);
  return [...byNode.values()];
}

/** A measure's mean among senders and among relayers. It is null where the measure applied to none. */
export class SenderSplit {
  readonly #means: readonly Mean[];

  constructor(dependence: Dependence) {
    this.#means = [new Mean(dependence), new Mean(dependence)];
  }

  add({ tx, node, isSender }: Showing, value: number): void {
    if (Number.isFinite(value)) this.#means[Number(isSender)].add(tx, node, value);
  }

  get senders(): Measure | null {
    return this.#means[1].measure();
  }

  get relayers(): Measure | null {
    return this.#means[0].measure();
  }
}

import type { Transaction } from '../wire/messages.js';
import { Holding } from './holding.js';
import { CHARGED } from './marks.js';

/** Bitcoin Core's limit on announcements that one peer has not made good. */
const MAX_UNANSWERED_PER_PEER = 5000;
/** Past either limit the oldest transaction goes. */
const MAX_HELD = 50_000;
const MAX_HELD_BYTES = 300_000_000;

/** Everything that a node remembers about transactions, in bounded memory. */
export class Holdings {
  /** Made when a second transaction comes. A virtual trial has only one, and would spend much of its time here. */
  #byTxid: Map<string, Holding> | undefined;
  /** Per peer slot. */
  readonly #unanswered: number[] = [];
  /** Most messages are about the transaction of the one before. */
  #latest: Holding | undefined;
  #held = 0;
  #heldBytes = 0;

  get(txid: string): Holding | undefined {
    if (this.#latest?.txid === txid) return this.#latest;
    const holding = this.#byTxid?.get(txid);
    if (holding) this.#latest = holding;
    return holding;
  }

  obtain(txid: string): Holding {
    let holding = this.get(txid);
    if (!holding) {
      holding = new Holding(txid, this.#unanswered.length);
      if (this.#latest) this.#byTxid ??= new Map([[this.#latest.txid, this.#latest]]);
      this.#byTxid?.set(txid, holding);
      this.#latest = holding;
    }
    return holding;
  }

  /** The holding for a peer's announcement, or nothing when the peer has used up its allowance. */
  announcedBy(txid: string, slot: number): Holding | undefined {
    const known = this.get(txid);
    if (known && (known.transaction || known.marksOf(slot) & CHARGED)) return known;
    if (this.#unanswered[slot] >= MAX_UNANSWERED_PER_PEER) return undefined;
    const holding = known ?? this.obtain(txid);
    holding.mark(slot, CHARGED);
    this.#unanswered[slot]++;
    return holding;
  }

  store(holding: Holding, transaction: Transaction): void {
    if (holding.transaction) return;
    holding.transaction = transaction;
    this.#refund(holding);
    this.#held++;
    this.#heldBytes += transaction.raw.length;
    if (this.#held <= MAX_HELD && this.#heldBytes <= MAX_HELD_BYTES) return;
    for (const oldest of this.all()) {
      if (oldest.transaction && oldest !== holding) this.forget(oldest);
      if (this.#held <= MAX_HELD && this.#heldBytes <= MAX_HELD_BYTES) return;
    }
  }

  forget(holding: Holding): void {
    if (holding.transaction) {
      this.#held--;
      this.#heldBytes -= holding.transaction.raw.length;
    } else this.#refund(holding);
    holding.state = 'forgotten';
    holding.requestedFrom = undefined;
    holding.waiting = undefined;
    this.#byTxid?.delete(holding.txid);
    if (this.#latest === holding) this.#latest = undefined;
  }

  /** Gives a slot to a new peer, with these marks on everything in the mempool. */
  resetSlot(slot: number, marks: number): void {
    this.#unanswered[slot] = 0;
    if (!this.#byTxid && !this.#latest) return;
    for (const holding of this.all()) holding.setMarks(slot, holding.state === 'mempool' ? marks : 0);
  }

  /** Oldest first. */
  all(): Iterable<Holding> {
    return this.#byTxid?.values() ?? (this.#latest ? [this.#latest] : []);
  }

  clear(): void {
    if (this.#latest) this.forget(this.#latest);
    if (this.#byTxid) for (const holding of this.all()) this.forget(holding);
    this.#byTxid = undefined;
  }

  #refund(holding: Holding): void {
    const unanswered = this.#unanswered;
    for (let slot = 0; slot < unanswered.length; slot++) {
      const marks = holding.marksOf(slot);
      if (marks & CHARGED) {
        holding.setMarks(slot, marks & ~CHARGED);
        unanswered[slot]--;
      }
    }
  }
}

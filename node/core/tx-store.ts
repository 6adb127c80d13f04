import type { Transaction } from '../wire/messages.js';
import { CHARGED, TxEntry } from './tx-entry.js';

/** Bitcoin Core's limit on announcements that one peer has not made good. */
const MAX_UNANSWERED_PER_PEER = 5000;
/** Past either limit the oldest transaction goes. */
const MAX_HELD = 50_000;
const MAX_HELD_BYTES = 300_000_000;

/** Everything that a node remembers about transactions, in bounded memory. */
export class TxStore {
  /** Made when a second transaction comes. A virtual trial has only one, and would spend much of its time here. */
  #byTxid: Map<string, TxEntry> | undefined;
  /** Per peer slot. */
  readonly #unanswered: number[] = [];
  /** Most messages are about the transaction of the one before. */
  #latest: TxEntry | undefined;
  #held = 0;
  #heldBytes = 0;

  get(txid: string): TxEntry | undefined {
    if (this.#latest?.txid === txid) return this.#latest;
    const entry = this.#byTxid?.get(txid);
    if (entry) this.#latest = entry;
    return entry;
  }

  obtain(txid: string): TxEntry {
    let entry = this.get(txid);
    if (!entry) {
      entry = new TxEntry(txid, this.#unanswered.length);
      if (this.#latest) this.#byTxid ??= new Map([[this.#latest.txid, this.#latest]]);
      this.#byTxid?.set(txid, entry);
      this.#latest = entry;
    }
    return entry;
  }

  /** The entry for a peer's announcement, or nothing when the peer has used up its allowance. */
  announcedBy(txid: string, slot: number): TxEntry | undefined {
    const known = this.get(txid);
    if (known && (known.transaction || known.flagsOf(slot) & CHARGED)) return known;
    if (this.#unanswered[slot] >= MAX_UNANSWERED_PER_PEER) return undefined;
    const entry = known ?? this.obtain(txid);
    entry.addFlags(slot, CHARGED);
    this.#unanswered[slot]++;
    return entry;
  }

  store(entry: TxEntry, transaction: Transaction): void {
    if (entry.transaction) return;
    entry.transaction = transaction;
    this.#refund(entry);
    this.#held++;
    this.#heldBytes += transaction.raw.length;
    if (this.#held <= MAX_HELD && this.#heldBytes <= MAX_HELD_BYTES) return;
    for (const oldest of this.all()) {
      if (oldest.transaction && oldest !== entry) this.forget(oldest);
      if (this.#held <= MAX_HELD && this.#heldBytes <= MAX_HELD_BYTES) return;
    }
  }

  forget(entry: TxEntry): void {
    if (entry.transaction) {
      this.#held--;
      this.#heldBytes -= entry.transaction.raw.length;
    } else this.#refund(entry);
    entry.state = 'forgotten';
    entry.requestedFrom = undefined;
    entry.waiting = undefined;
    this.#byTxid?.delete(entry.txid);
    if (this.#latest === entry) this.#latest = undefined;
  }

  /** Gives a slot to a new peer, with these flags on everything in the mempool. */
  resetSlot(slot: number, flags: number): void {
    this.#unanswered[slot] = 0;
    if (!this.#byTxid && !this.#latest) return;
    for (const entry of this.all()) entry.setFlags(slot, entry.state === 'mempool' ? flags : 0);
  }

  /** Oldest first. */
  all(): Iterable<TxEntry> {
    return this.#byTxid?.values() ?? (this.#latest ? [this.#latest] : []);
  }

  clear(): void {
    if (this.#latest) this.forget(this.#latest);
    if (this.#byTxid) for (const entry of this.all()) this.forget(entry);
    this.#byTxid = undefined;
  }

  #refund(entry: TxEntry): void {
    const unanswered = this.#unanswered;
    for (let slot = 0; slot < unanswered.length; slot++) {
      const flags = entry.flagsOf(slot);
      if (flags & CHARGED) {
        entry.setFlags(slot, flags & ~CHARGED);
        unanswered[slot]--;
      }
    }
  }
}

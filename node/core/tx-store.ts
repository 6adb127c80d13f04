import type { Transaction } from '../wire/messages.js';
import { BlockPool } from './block-pool.js';
import { NO_SLOT, type PeerTable } from './peer-table.js';
import { Flag, TxEntry } from './tx-entry.js';

/** Bitcoin Core's limit on announcements that one peer has not made good. */
const MAX_UNANSWERED_PER_PEER = 5000;
/** Past either limit a node's oldest transaction goes. */
const MAX_HELD = 50_000;
const MAX_HELD_BYTES = 300_000_000;
/** As many as Bitcoin Core's filter of what a peer knows holds. */
const MAX_GIVEN_UP = 50_000;

/** The entries of a node that has had several at once, oldest first. */
class Entries {
  readonly byTxid = new Map<string, TxEntry>();
  /** Those that have their transaction. */
  held = 0;
  heldBytes = 0;
  /** Per slot, the announcements that its peer has not made good. A lone entry is within any allowance. */
  readonly unanswered: number[];
  /** Those that nobody delivered, oldest first. They are kept for who announced them. */
  readonly givenUp = new Set<TxEntry>();

  constructor(first: TxEntry, slots: number) {
    this.unanswered = new Array(slots).fill(0);
    this.byTxid.set(first.txid, first);
    this.count(first, 1);
    if (first.transaction) return;
    this.charge(first, slots, 1);
    if (first.requestedFrom === NO_SLOT && !first.waiting?.length) this.givenUp.add(first);
  }

  count({ transaction }: TxEntry, sign: number): void {
    if (!transaction) return;
    this.held += sign;
    this.heldBytes += sign * transaction.raw.length;
  }

  /** Counts the announcements that are charged for an entry that lacks its transaction, or takes them back. */
  charge(entry: TxEntry, slots: number, sign: number): void {
    for (let slot = 0; slot < slots; slot++) {
      if (entry.flagsOf(slot) & Flag.Charged) this.unanswered[slot] += sign;
    }
  }

  get overfull(): boolean {
    return this.held > MAX_HELD || this.heldBytes > MAX_HELD_BYTES;
  }
}

/** Everything that the nodes remember about transactions, in bounded memory for each. */
export class TxStore {
  readonly #pool = new BlockPool();
  readonly #peers: PeerTable;
  /** Per node. Most messages are about the transaction of the one before. */
  readonly #latest: (TxEntry | undefined)[] = [];
  /** Per node, made when a second transaction comes. A virtual trial has only one. */
  readonly #entries: (Entries | undefined)[] = [];

  constructor(peers: PeerTable) {
    this.#peers = peers;
  }

  addNode(): void {
    this.#latest.push(undefined);
    this.#entries.push(undefined);
  }

  get(node: number, txid: string): TxEntry | undefined {
    const latest = this.#latest[node];
    if (latest !== undefined && latest.txid === txid) return latest;
    const entry = this.#entries[node]?.byTxid.get(txid);
    if (entry) this.#latest[node] = entry;
    return entry;
  }

  obtain(node: number, txid: string): TxEntry {
    return this.get(node, txid) ?? this.#create(node, txid);
  }

  /** The entry for a peer's announcement, or nothing when the peer has used up its allowance. */
  announcedBy(node: number, slot: number, txid: string): TxEntry | undefined {
    const known = this.get(node, txid);
    if (known && (known.transaction || known.flagsOf(slot) & Flag.Charged)) return known;
    if ((this.#entries[node]?.unanswered[slot] ?? 0) >= MAX_UNANSWERED_PER_PEER) return undefined;
    const entry = known ?? this.#create(node, txid);
    entry.addFlags(slot, Flag.Charged);
    const entries = this.#entries[node];
    if (entries) entries.unanswered[slot]++;
    if (known) entries?.givenUp.delete(entry);
    return entry;
  }

  /** A new peer has the slot. Until now the node had `slotsBefore`. */
  seated(node: number, slot: number, slotsBefore: number): void {
    for (const entry of this.all(node)) {
      if (slot >= slotsBefore) entry.grow(slotsBefore, slot + 1);
      entry.resetSlot(slot);
    }
    const entries = this.#entries[node];
    if (!entries) return;
    while (entries.unanswered.length < slot) entries.unanswered.push(0);
    entries.unanswered[slot] = 0;
  }

  store(entry: TxEntry, transaction: Transaction): void {
    if (entry.transaction) return;
    entry.transaction = transaction;
    this.#refund(entry);
    const entries = this.#entries[TxEntry.nodeOf(entry)];
    entries?.count(entry, 1);
    entries?.givenUp.delete(entry);
    if (!entries?.overfull) return;
    for (const oldest of entries.byTxid.values()) {
      if (oldest.transaction && oldest !== entry) this.forget(oldest);
      if (!entries.overfull) return;
    }
  }

  /** Nobody is left to ask. The announcers get their allowance back, and are still not told of it if it comes later. */
  giveUp(entry: TxEntry): void {
    const node = TxEntry.nodeOf(entry);
    this.#refund(entry);
    if (!entry.keepFlags(this.#peers.slotsOf(node), Flag.Knows)) {
      this.forget(entry);
      return;
    }
    const givenUp = this.#entries[node]?.givenUp.add(entry);
    if (givenUp && givenUp.size > MAX_GIVEN_UP) this.forget(givenUp.values().next().value as TxEntry);
  }

  forget(entry: TxEntry): void {
    const node = TxEntry.nodeOf(entry);
    if (!entry.transaction) this.#refund(entry);
    entry.forget(this.#peers.slotsOf(node));
    this.#entries[node]?.count(entry, -1);
    this.#entries[node]?.byTxid.delete(entry.txid);
    this.#entries[node]?.givenUp.delete(entry);
    if (this.#latest[node] === entry) this.#latest[node] = undefined;
  }

  /** Oldest first. */
  all(node: number): Iterable<TxEntry> {
    const latest = this.#latest[node];
    return this.#entries[node]?.byTxid.values() ?? (latest ? [latest] : []);
  }

  clear(node: number): void {
    const latest = this.#latest[node];
    if (latest) this.forget(latest);
    if (!this.#entries[node]) return;
    for (const entry of this.all(node)) this.forget(entry);
    this.#entries[node] = undefined;
  }

  #create(node: number, txid: string): TxEntry {
    const entry = new TxEntry(node, txid, this.#pool, this.#peers.slotsOf(node));
    const latest = this.#latest[node];
    if (latest) this.#entries[node] ??= new Entries(latest, this.#peers.slotsOf(node));
    this.#entries[node]?.byTxid.set(txid, entry);
    this.#latest[node] = entry;
    return entry;
  }

  #refund(entry: TxEntry): void {
    const node = TxEntry.nodeOf(entry);
    this.#entries[node]?.charge(entry, this.#peers.slotsOf(node), -1);
  }
}

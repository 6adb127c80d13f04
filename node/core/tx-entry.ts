import type { Transaction } from '../wire/messages.js';
import type { BlockPool } from './block-pool.js';
import { type Neighbour, NO_SLOT } from './peer-table.js';
import type { Tx } from './policy.js';

export type { Neighbour };

/** A transaction's state at a node, which only moves forward. */
export enum State {
  Wanted,
  Stem,
  Mempool,
  Forgotten,
}

/** What passed between a node and one peer, about one transaction. */
export enum Flag {
  Knows = 1,
  Announced = 2,
  Scheduled = 4,
  StemOffered = 8,
  StemRequested = 16,
  /** It is not the peer that had the slot when the transaction entered the mempool, so nothing is owed to it. */
  Latecomer = 32,
  /** Its announcement counts against its allowance until the transaction comes. */
  Charged = 64,
  /** Its announcement has been taken up, so another brings no second request. */
  Tracked = 128,
}

/** The bytes of an entry's block. A byte of flags per slot comes last. */
enum At {
  RequestDeadline = 0,
  RequestedFrom = 8,
  State = 12,
  Own = 13,
  Flags = 14,
  /** In place of a block. */
  Freed = -1,
}

export interface Announcer {
  readonly peer: Neighbour;
  readonly readyMs: number;
}

/**
 * One node's state for one transaction: a view of a block, which has flags for each of the node's slots.
 * A forgotten entry has given its block back, and has only its `txid` and its `state` left to read.
 */
export class TxEntry implements Tx {
  readonly txid: string;
  transaction: Transaction | undefined = undefined;
  /** Announcers that have not been asked yet. */
  waiting: Announcer[] | undefined = undefined;
  /** Its number among those that entered a mempool. */
  sequence = 0;
  readonly #node: number;
  readonly #pool: BlockPool;
  #block: number;

  constructor(node: number, txid: string, pool: BlockPool, slots: number) {
    this.txid = txid;
    this.#node = node;
    this.#pool = pool;
    this.#block = pool.allocate(At.Flags + slots);
    this.requestedFrom = NO_SLOT;
  }

  /** Faster than `instanceof`. */
  static is(value: unknown): value is TxEntry {
    return typeof value === 'object' && value !== null && #node in value;
  }

  static nodeOf(entry: TxEntry): number {
    return entry.#node;
  }

  get state(): State {
    return this.#block === At.Freed ? State.Forgotten : this.#pool.bytes[this.#block + At.State];
  }

  set state(state: State) {
    this.#pool.bytes[this.#block + At.State] = state;
  }

  /** Whether the node's own wallet made it. */
  get own(): boolean {
    return this.#pool.bytes[this.#block + At.Own] === 1;
  }

  set own(own: boolean) {
    this.#pool.bytes[this.#block + At.Own] = Number(own);
  }

  /** The slot that a request is outstanding on. */
  get requestedFrom(): number {
    return this.#block === At.Freed ? NO_SLOT : this.#pool.words[(this.#block + At.RequestedFrom) >> 2];
  }

  set requestedFrom(slot: number) {
    this.#pool.words[(this.#block + At.RequestedFrom) >> 2] = slot;
  }

  get requestDeadlineMs(): number {
    return this.#pool.doubles[(this.#block + At.RequestDeadline) >> 3];
  }

  set requestDeadlineMs(timeMs: number) {
    this.#pool.doubles[(this.#block + At.RequestDeadline) >> 3] = timeMs;
  }

  flagsOf(slot: number): number {
    return this.#pool.bytes[this.#block + At.Flags + slot];
  }

  /** Returns the flags that the slot had. */
  addFlags(slot: number, bits: number): number {
    const flags = this.flagsOf(slot);
    this.#pool.bytes[this.#block + At.Flags + slot] = flags | bits;
    return flags;
  }

  /** Drops all but the `bits` of every slot. Returns whether any slot has one of them. */
  keepFlags(slots: number, bits: number): boolean {
    const first = this.#block + At.Flags;
    let kept = 0;
    for (let at = first; at < first + slots; at++) {
      this.#pool.bytes[at] &= bits;
      kept |= this.#pool.bytes[at];
    }
    return kept !== 0;
  }

  /** The slot's flags while the transaction is in the mempool, and `Knows` otherwise, since it cannot be announced. */
  flagsToAnnounce(slot: number): number {
    return this.state === State.Mempool ? this.flagsOf(slot) : Flag.Knows;
  }

  /** The node has more slots than it had. */
  grow(slots: number, newSlots: number): void {
    this.#block = this.#pool.grow(this.#block, At.Flags + slots, At.Flags + newSlots);
  }

  /** The slot's peer came or left. */
  resetSlot(slot: number): void {
    const { bytes } = this.#pool;
    bytes[this.#block + At.Flags + slot] = bytes[this.#block + At.State] === State.Mempool ? Flag.Latecomer : 0;
  }

  forget(slots: number): void {
    this.#pool.free(this.#block, At.Flags + slots);
    this.#block = At.Freed;
    this.waiting = undefined;
  }
}

import { announcementOf, type Link, type Transaction } from '../wire/messages.js';
import type { Task } from './environment.js';
import type { Peer, Tx } from './policy.js';

// What passed between a node and one peer, about one transaction.
export const KNOWS = 1;
export const ANNOUNCED = 2;
export const SCHEDULED = 4;
export const STEM_OFFERED = 8;
export const STEM_REQUESTED = 16;
/** It connected after the transaction entered the mempool, so nothing is owed to it. */
export const LATECOMER = 32;
/** Its announcement counts against its allowance until the transaction comes. */
export const CHARGED = 64;

const SLAB_BYTES = 4096;
let slab = new Uint8Array(SLAB_BYTES);
let slabUsed = 0;

/**
 * A byte of the bits above per peer slot. The bytes are cut from slabs that all nodes of a thread share, as small
 * Buffers are: a flood then finds them in the processor's cache, which it does not with an array each.
 */
export class PeerFlags {
  #bytes = slab;
  #first = 0;
  #slots = 0;

  constructor(slots: number) {
    this.#allocate(slots);
  }

  flagsOf(slot: number): number {
    return this.#bytes[this.#first + slot];
  }

  addFlags(slot: number, bits: number): void {
    this.#bytes[this.#first + slot] |= bits;
  }

  /** Replaces the slot's flags. Only this method takes a slot that is new since the start. */
  setFlags(slot: number, bits: number): void {
    if (slot >= this.#slots) {
      const before = this.#bytes.subarray(this.#first, this.#first + this.#slots);
      this.#allocate(2 * slot + 1);
      this.#bytes.set(before, this.#first);
    }
    this.#bytes[this.#first + slot] = bits;
  }

  #allocate(slots: number): void {
    if (slabUsed + slots > slab.length) {
      slab = new Uint8Array(Math.max(SLAB_BYTES, slots));
      slabUsed = 0;
    }
    this.#bytes = slab;
    this.#first = slabUsed;
    this.#slots = slots;
    slabUsed += slots;
  }
}

/** A peer past its handshake. Its link and slot are hidden, since either could tell a policy who it is. */
export class Neighbour implements Peer {
  readonly inbound: boolean;
  readonly #link: Link;
  #slot: number;

  constructor(link: Link, inbound: boolean, slot: number) {
    this.inbound = inbound;
    this.#link = link;
    this.#slot = slot;
  }

  static linkOf(peer: Peer): Link {
    return (peer as Neighbour).#link;
  }

  /** The peer's place in every entry's flags, or -1 once it has left. */
  static slotOf(peer: Peer): number {
    return (peer as Neighbour).#slot;
  }

  static retire(peer: Neighbour): void {
    peer.#slot = -1;
  }
}

export interface Announcer {
  readonly peer: Neighbour;
  readonly readyMs: number;
}

/** One node's state for one transaction. It only moves forward: wanted, stem, mempool, forgotten. */
export class TxEntry extends PeerFlags implements Tx, Task<Neighbour> {
  readonly txid: string;
  state: 'wanted' | 'stem' | 'mempool' | 'forgotten' = 'wanted';
  transaction: Transaction | undefined = undefined;
  own = false;
  requestedFrom: Neighbour | undefined = undefined;
  requestDeadlineMs = 0;
  /** Announcers that have not been asked yet. */
  waiting: Announcer[] | undefined = undefined;

  constructor(txid: string, slots: number) {
    super(slots);
    this.txid = txid;
  }

  announceTo(peer: Peer, slot: number): void {
    this.addFlags(slot, KNOWS | ANNOUNCED);
    Neighbour.linkOf(peer).send(announcementOf(this.txid));
  }

  /** A delayed announcement is due. */
  fire(peer: Neighbour, slot: number): void {
    const stillOwed = this.state === 'mempool' && (this.flagsOf(slot) & KNOWS) === 0;
    if (stillOwed && Neighbour.slotOf(peer) === slot) this.announceTo(peer, slot);
  }
}

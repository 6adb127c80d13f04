import type { Link, Transaction } from '../wire/messages.js';
import type { Peer, Tx } from './policy.js';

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

  /** The peer's place in every holding's `marks`, or -1 once it has left. */
  static slotOf(peer: Peer): number {
    return (peer as Neighbour).#slot;
  }

  static retire(peer: Neighbour): void {
    peer.#slot = -1;
  }
}

// What passed between the node and one peer, about one transaction.
export const KNOWS = 1;
export const ANNOUNCED = 2;
export const SCHEDULED = 4;
export const STEM_OFFERED = 8;
export const STEM_REQUESTED = 16;
/** It connected after the transaction entered the mempool, so nothing is owed to it. */
export const LATECOMER = 32;
/** Its announcement counts against its allowance until the transaction comes. */
export const CHARGED = 64;

export interface Announcer {
  readonly peer: Neighbour;
  readonly readyMs: number;
}

/** One node's state for one transaction. It only moves forward: wanted, stem, mempool, forgotten. */
export class Holding implements Tx {
  readonly txid: string;
  state: 'wanted' | 'stem' | 'mempool' | 'forgotten' = 'wanted';
  transaction: Transaction | undefined = undefined;
  own = false;
  /** The bits above, per peer slot. */
  readonly marks: number[];
  requestedFrom: Neighbour | undefined = undefined;
  requestDeadlineMs = 0;
  /** Announcers that have not been asked yet. */
  waiting: Announcer[] | undefined = undefined;

  constructor(txid: string, slots: number) {
    this.txid = txid;
    const marks: number[] = new Array(slots);
    for (let slot = 0; slot < slots; slot++) marks[slot] = 0;
    this.marks = marks;
  }
}

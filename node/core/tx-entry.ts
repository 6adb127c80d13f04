import { announcementOf, type Link, type Transaction } from '../wire/messages.js';
import type { Task } from './environment.js';
import { ANNOUNCED, KNOWS, PeerFlags } from './peer-flags.js';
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

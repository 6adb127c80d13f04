import type { Random } from '../random/random.js';
import { BlockPool } from './block-pool.js';
import { lengthened } from './lengthened.js';
import type { Peer } from './policy.js';

export const NO_SLOT = -1;

/** A peer past its handshake, as a policy sees it. Its slot is hidden, since that could tell who it is. */
export class Neighbour implements Peer {
  readonly inbound: boolean;
  #slot: number;

  constructor(inbound: boolean, slot: number) {
    this.inbound = inbound;
    this.#slot = slot;
  }

  /** Faster than `instanceof`. */
  static is(value: unknown): value is Neighbour {
    return typeof value === 'object' && value !== null && #slot in value;
  }

  /** `NO_SLOT` once it has left. */
  static slotOf(peer: Peer): number {
    return (peer as Neighbour).#slot;
  }

  static retire(peer: Neighbour): void {
    peer.#slot = NO_SLOT;
  }
}

/** Whether a slot has a peer that takes announcements. A policy cannot see it. */
export enum Audience {
  /** The slot is free, or its peer's version message asked for none. */
  None,
  Lasting,
  /** Such peers keep coming, so a transaction is over though one of them has yet to be told. */
  Passing,
}

/** A slot's row is one byte. */
enum Bits {
  Audience = 3,
  /** Its peer is one of `SHARED`. The next bit says which. */
  Shared = 4,
  Inbound = 8,
}

/** Per slot, an outbound peer and an inbound one. Where they will do for every node, a flood has few to fetch. */
const SHARED: Neighbour[] = [];

/**
 * The peers of every node: a block per node, with a row per slot. A peer's slot is also its place in the flags of each
 * of its node's transactions. A slot may pass to a new peer, which has a new `Neighbour`.
 */
export class PeerTable {
  readonly #pool = new BlockPool();
  /** Per row of the pool, unless its peer is shared. */
  readonly #peers: (Neighbour | undefined)[] = [];
  // Per node.
  #blocks = new Int32Array(0);
  #slots = new Int32Array(0);
  readonly #lists: (readonly Neighbour[] | undefined)[] = [];

  addNode(): void {
    const nodes = this.#lists.push(undefined);
    this.#blocks = lengthened(this.#blocks, nodes);
    this.#slots = lengthened(this.#slots, nodes);
  }

  /** Gives the node more slots. If it holds transactions, they must be given as many. */
  reserve(node: number, slots: number): void {
    const before = this.#row(node, 0);
    const slotsBefore = this.#slots[node];
    this.#blocks[node] =
      slotsBefore === 0 ? this.#pool.allocate(slots) : this.#pool.grow(this.#blocks[node], slotsBefore, slots);
    this.#slots[node] = slots;
    if (this.#row(node, 0) === before) return;
    for (let slot = 0; slot < slotsBefore; slot++) {
      this.#setPeer(this.#row(node, slot), this.#peers[before + slot]);
      this.#setPeer(before + slot, undefined);
    }
  }

  /** Every slot of the node is below this. */
  slotsOf(node: number): number {
    return this.#slots[node];
  }

  /** The peers that take announcements, in random order. A change makes a new list. */
  listOf(node: number): readonly Neighbour[] {
    return this.#lists[node] ?? [];
  }

  peerIn(node: number, slot: number): Neighbour | undefined {
    const row = this.#row(node, slot);
    const bits = this.#pool.bytes[row];
    return bits & Bits.Shared ? SHARED[2 * slot + (bits & Bits.Inbound ? 1 : 0)] : this.#peers[row];
  }

  takesAnnouncements(node: number, slot: number): boolean {
    return this.audienceIn(node, slot) !== Audience.None;
  }

  audienceIn(node: number, slot: number): Audience {
    return this.#pool.bytes[this.#row(node, slot)] & Bits.Audience;
  }

  /**
   * Gives a free slot, or a new one, to a peer. `list` must follow, if it takes announcements.
   * A `shared` peer must never be removed, nor shown to code that could write to it.
   */
  seat(node: number, slot: number, inbound: boolean, audience: Audience, shared = false): Neighbour {
    if (slot >= this.#slots[node]) this.reserve(node, slot + 1);
    const row = this.#row(node, slot);
    this.#pool.bytes[row] = audience | (shared ? Bits.Shared : 0) | (inbound ? Bits.Inbound : 0);
    if (!shared) this.#setPeer(row, new Neighbour(inbound, slot));
    while (shared && SHARED.length <= 2 * slot)
      SHARED.push(new Neighbour(false, SHARED.length >> 1), new Neighbour(true, SHARED.length >> 1));
    return this.peerIn(node, slot) as Neighbour;
  }

  /** Each gets a random place, so that a policy cannot tell the supernode by its having come last. */
  list(node: number, peers: readonly Neighbour[], order: Random): void {
    const list = this.listOf(node).concat(peers);
    for (let last = list.length - peers.length; last < list.length; last++) {
      const place = order.integer(last + 1);
      const peer = list[last];
      list[last] = list[place];
      list[place] = peer;
    }
    this.#lists[node] = list;
  }

  remove(node: number, slot: number): void {
    const row = this.#row(node, slot);
    const peer = this.#peers[row] as Neighbour;
    if (this.takesAnnouncements(node, slot)) this.#lists[node] = this.listOf(node).filter((other) => other !== peer);
    Neighbour.retire(peer);
    this.#peers[row] = undefined;
    this.#pool.bytes[row] = Audience.None;
  }

  /** Only for a node that has stopped. */
  removeAll(node: number): void {
    this.#peers.fill(undefined, this.#row(node, 0), this.#row(node, this.#slots[node]));
    this.#pool.bytes.fill(Audience.None, this.#row(node, 0), this.#row(node, this.#slots[node]));
    this.#lists[node] = undefined;
  }

  #row(node: number, slot: number): number {
    return this.#blocks[node] + slot;
  }

  #setPeer(row: number, peer: Neighbour | undefined): void {
    // Filling the gap keeps the array dense, and so fast.
    while (this.#peers.length < row) this.#peers.push(undefined);
    this.#peers[row] = peer;
  }
}

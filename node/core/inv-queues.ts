import type { Task } from './environment.js';
import type { Neighbour, PeerTable } from './peer-table.js';
import type { Peer } from './policy.js';
import { Flag, type TxEntry } from './tx-entry.js';

/** A slot's cells, side by side so that a flush fetches them from memory together. */
enum Cell {
  /** Most queues hold one transaction, which then stands for itself. */
  Queue,
  /** The mempool's sequence when the queue was last taken. */
  TakenAt,
  Count,
}

/** A timer bears its slot and, above that, how many peers had left that slot when it was set. */
const SLOTS = 2 ** 21;
const LEAVINGS = 2 ** 10;

function isUnknown(entry: TxEntry, slot: number): boolean {
  return !(entry.flagsToAnnounce(slot) & Flag.Knows);
}

/** One node's queues of announcements, from a start to a stop. As a task, it is the timer of a flush. */
export class InvQueues implements Task<(peer: Peer) => void> {
  pendingFlushes = 0;
  stopped = false;
  readonly #nodes: { readonly peers: PeerTable; readonly sequence: number };
  readonly #node: number;
  readonly #cells: (TxEntry | TxEntry[] | number | undefined)[];
  /** Per slot that a peer has left, how many have. */
  #leavings: Map<number, number> | undefined;

  constructor(nodes: { readonly peers: PeerTable; readonly sequence: number }, node: number) {
    this.#nodes = nodes;
    this.#node = node;
    this.#cells = new Array(Cell.Count * nodes.peers.slotsOf(node));
  }

  /** Returns whether the queue was empty. */
  add(entry: TxEntry, slot: number): boolean {
    const queued = this.#queueIn(slot);
    if (Array.isArray(queued)) queued.push(entry);
    else this.#cells[Cell.Count * slot + Cell.Queue] = queued ? [queued, entry] : entry;
    return queued === undefined;
  }

  take(slot: number): TxEntry[] {
    const queued = this.#queueIn(slot);
    this.#reset(slot, this.#nodes.sequence);
    if (Array.isArray(queued)) return InvQueues.#unknownOf(queued, slot);
    return queued && isUnknown(queued, slot) ? [queued] : [];
  }

  takenAt(slot: number): number {
    return (this.#cells[Cell.Count * slot + Cell.TakenAt] as number | undefined) ?? 0;
  }

  vacated(slot: number): void {
    this.#reset(slot, 0);
    this.#leavings ??= new Map();
    this.#leavings.set(slot, ((this.#leavings.get(slot) ?? 0) + 1) % LEAVINGS);
  }

  /** What a timer for the slot's present peer is set with. */
  ticketFor(slot: number): number {
    return slot + SLOTS * (this.#leavings?.get(slot) ?? 0);
  }

  fire(flush: (peer: Peer) => void, ticket: number): void {
    const slot = ticket % SLOTS;
    this.pendingFlushes--;
    if (this.stopped || ticket !== this.ticketFor(slot)) return;
    const queued = this.#queueIn(slot);
    const isDue = Array.isArray(queued)
      ? InvQueues.#unknownOf(queued, slot).length > 0
      : queued && isUnknown(queued, slot);
    if (isDue) flush(this.#nodes.peers.peerIn(this.#node, slot) as Neighbour);
    else this.#reset(slot, this.#nodes.sequence);
  }

  /** Apart, since a function that holds a closure allocates on every call. */
  static #unknownOf(entries: readonly TxEntry[], slot: number): TxEntry[] {
    return entries.filter((entry) => isUnknown(entry, slot));
  }

  #queueIn(slot: number): TxEntry | TxEntry[] | undefined {
    return this.#cells[Cell.Count * slot + Cell.Queue] as TxEntry | TxEntry[] | undefined;
  }

  #reset(slot: number, takenAt: number): void {
    this.#cells[Cell.Count * slot + Cell.Queue] = undefined;
    this.#cells[Cell.Count * slot + Cell.TakenAt] = takenAt;
  }
}

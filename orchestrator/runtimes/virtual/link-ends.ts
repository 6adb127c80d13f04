import { BlockPool } from '../../../node/core/block-pool.js';

/** The words of a row. */
enum Row {
  Far = 0,
  FarSlot = 1,
  Words = 2,
  Bytes = 8,
}

/**
 * Where every node's slots lead: a block per node, with a row per slot. A link is two rows that name each other.
 * The supernode has no rows, so a link to it is one.
 */
export class LinkEnds {
  readonly #pool = new BlockPool();
  /** Per node, its first word. */
  readonly #firsts: number[] = [];

  reserve(node: number, slots: number): void {
    // Filling the gap keeps the array dense, and so fast.
    while (this.#firsts.length < node) this.#firsts.push(0);
    this.#firsts[node] = this.#pool.allocate(slots * Row.Bytes) >> 2;
  }

  /** A number that no other slot of any node has. */
  idOf(node: number, slot: number): number {
    return this.#firsts[node] + slot * Row.Words;
  }

  set(node: number, slot: number, far: number, farSlot: number): void {
    this.#pool.words[this.idOf(node, slot) + Row.Far] = far;
    this.#pool.words[this.idOf(node, slot) + Row.FarSlot] = farSlot;
  }

  far(node: number, slot: number): number {
    return this.#pool.words[this.idOf(node, slot) + Row.Far];
  }

  farSlot(node: number, slot: number): number {
    return this.#pool.words[this.idOf(node, slot) + Row.FarSlot];
  }
}

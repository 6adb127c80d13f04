import { lengthened } from '../../../node/core/lengthened.js';

/** The words of a row. */
enum Row {
  Far,
  FarSlot,
  Words,
}

/**
 * Where every node's slots lead, with a row per slot. A link is two rows that name each other.
 * The supernode has no rows, so a link to it is one.
 */
export class LinkEnds {
  #words = new Int32Array(0);
  #used = 0;
  /** Per node, its first word. */
  #firsts = new Int32Array(0);

  reserve(node: number, slots: number): void {
    this.#firsts = lengthened(this.#firsts, node + 1);
    this.#firsts[node] = this.#used;
    this.#used += slots * Row.Words;
    this.#words = lengthened(this.#words, this.#used);
  }

  /** A number that no other slot of any node has. */
  idOf(node: number, slot: number): number {
    return this.#firsts[node] + slot * Row.Words;
  }

  set(node: number, slot: number, far: number, farSlot: number): void {
    this.#words[this.idOf(node, slot) + Row.Far] = far;
    this.#words[this.idOf(node, slot) + Row.FarSlot] = farSlot;
  }

  far(node: number, slot: number): number {
    return this.#words[this.idOf(node, slot) + Row.Far];
  }

  farSlot(node: number, slot: number): number {
    return this.#words[this.idOf(node, slot) + Row.FarSlot];
  }
}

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

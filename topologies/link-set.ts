import type { Uniform } from './draws.js';
import { ORDINARY, Topology } from './graph.js';

/**
 * Links in the order added, found by their two ends in either order. It is an open-addressed table, because a
 * `Map` keyed by pairs needs a heap object for each of millions of links.
 */
export class LinkSet {
  size = 0;
  /** These three have room to spare beyond `size`, and are replaced as the set grows. */
  dialers = new Int32Array(0);
  listeners = new Int32Array(0);
  kinds = new Uint8Array(0);
  /** Never more than half full. */
  #slots = new Int32Array(0);

  constructor(expectedLinks = 0) {
    this.#reserve(2 ** Math.ceil(Math.log2(Math.max(32, expectedLinks))));
  }

  /** The number of the link between two nodes, or -1. */
  find(one: number, other: number): number {
    return this.#slots[this.#slotOf(one, other)];
  }

  /** Whether a link between the two would be neither a loop nor a duplicate. */
  allows(one: number, other: number): boolean {
    return one !== other && this.find(one, other) < 0;
  }

  /** Adds a link that the set allows. */
  add(dialer: number, listener: number, kind = ORDINARY): void {
    if (this.size === this.dialers.length) this.#reserve(2 * this.size);
    this.#slots[this.#slotOf(dialer, listener)] = this.size;
    this.replace(this.size++, dialer, listener, kind);
  }

  /** Gives a link another direction or kind. Its two ends stay the same. */
  replace(link: number, dialer: number, listener: number, kind: number): void {
    this.dialers[link] = dialer;
    this.listeners[link] = listener;
    this.kinds[link] = kind;
  }

  /** Lets a fair draw decide which end of a link dials. */
  drawDialer(link: number, uniform: Uniform): void {
    const { dialers, listeners } = this;
    // The ends are sorted first, so that the order in which a file names them changes nothing.
    const low = Math.min(dialers[link], listeners[link]);
    const high = Math.max(dialers[link], listeners[link]);
    dialers[link] = uniform() < 0.5 ? low : high;
    listeners[link] = low + high - dialers[link];
  }

  toTopology(labels: readonly string[]): Topology {
    const [dialers, listeners] = [this.dialers, this.listeners].map((ends) => ends.slice(0, this.size));
    return new Topology({ labels, dialers, listeners, kinds: this.kinds.slice(0, this.size) });
  }

  #slotOf(one: number, other: number): number {
    const { dialers, listeners } = this;
    const mask = this.#slots.length - 1;
    let hash = Math.imul(Math.min(one, other), 0x9e3779b1) ^ Math.max(one, other);
    hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
    for (let slot = (hash ^ (hash >>> 13)) & mask; ; slot = (slot + 1) & mask) {
      const link = this.#slots[slot];
      if (link < 0) return slot;
      if (dialers[link] === one ? listeners[link] === other : dialers[link] === other && listeners[link] === one) {
        return slot;
      }
    }
  }

  /** `capacity` is a power of two. */
  #reserve(capacity: number): void {
    const { dialers, listeners, kinds } = this;
    this.dialers = new Int32Array(capacity);
    this.listeners = new Int32Array(capacity);
    this.kinds = new Uint8Array(capacity);
    this.#slots = new Int32Array(2 * capacity).fill(-1);
    for (let link = 0; link < this.size; link++) {
      this.replace(link, dialers[link], listeners[link], kinds[link]);
      this.#slots[this.#slotOf(this.dialers[link], this.listeners[link])] = link;
    }
  }
}

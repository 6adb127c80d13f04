import type { Uniform } from './draws.js';
import { Topology } from './graph.js';

/**
 * Links in the order added, found by their two ends in either order. It is an open-addressed table, because a
 * `Map` keyed by pairs needs a heap object for each of millions of links.
 */
export class LinkSet {
  readonly dialers: number[] = [];
  readonly listeners: number[] = [];
  #slots = new Int32Array(64).fill(-1);

  get size(): number {
    return this.dialers.length;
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
  add(dialer: number, listener: number): void {
    if (2 * this.size >= this.#slots.length) this.#grow();
    this.#slots[this.#slotOf(dialer, listener)] = this.size;
    this.dialers.push(dialer);
    this.listeners.push(listener);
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
    return new Topology({ labels, dialers: new Int32Array(this.dialers), listeners: new Int32Array(this.listeners) });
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

  #grow(): void {
    this.#slots = new Int32Array(4 * this.#slots.length).fill(-1);
    for (let link = 0; link < this.size; link++) {
      this.#slots[this.#slotOf(this.dialers[link], this.listeners[link])] = link;
    }
  }
}

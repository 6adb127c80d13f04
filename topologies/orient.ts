import { drawOrder, type Uniform } from './draws.js';
import { LINK_KINDS, Topology } from './graph.js';

/**
 * The same links, with out-degrees as even as the graph allows. Every node dials, except one in each component
 * that is a tree, which has a link too few.
 *
 * Reversing a directed path moves one outbound link from its first node to its last. An orientation is the most
 * even one exactly when no path leads from a node to another that dials at least two fewer.
 */
export function orientBalanced(topology: Topology, uniform: Uniform): Topology {
  const { labels, kinds } = topology;
  if (!kinds) return orientAll(topology, uniform);
  // Each kind is evened out by itself, so that a node does not dial only links that carry no transactions.
  const [dialers, listeners] = [topology.dialers.slice(), topology.listeners.slice()];
  for (const kind of LINK_KINDS.keys()) {
    const links = Int32Array.from(kinds.keys()).filter((link) => kinds[link] === kind);
    const ends = { dialers: links.map((link) => dialers[link]), listeners: links.map((link) => listeners[link]) };
    const part = orientAll(new Topology({ labels, ...ends }), uniform);
    for (const [place, link] of links.entries()) {
      dialers[link] = part.dialers[place];
      listeners[link] = part.listeners[place];
    }
  }
  return new Topology({ labels, dialers, listeners, kinds });
}

function orientAll(topology: Topology, uniform: Uniform): Topology {
  const orientation = new Orientation(topology, uniform);
  const highest = orientation.dialled.reduce((most, count) => Math.max(most, count), 0);
  // Evening out around one level opens no path across a level above it.
  for (let level = highest - 1; level > 0; level--) {
    while (orientation.reversePathsAcross(level));
  }
  const { dialers, listeners } = orientation;
  return new Topology({ labels: topology.labels, dialers, listeners });
}

class Orientation {
  readonly dialers: Int32Array;
  readonly listeners: Int32Array;
  /** Per node, its out-degree. */
  readonly dialled: Int32Array;
  readonly #topology: Topology;
  /** Per arc of the topology, its link. */
  readonly #links: Int32Array;
  /** Nodes are visited in random order, so that their numbers do not decide who dials. */
  readonly #order: Int32Array;

  /** Starts near the goal: link by link, the end that has dialled less dials. */
  constructor(topology: Topology, uniform: Uniform) {
    this.#topology = topology;
    this.dialers = topology.dialers.slice();
    this.listeners = topology.listeners.slice();
    this.dialled = new Int32Array(topology.size);
    this.#order = drawOrder(topology.size, uniform);
    this.#links = new Int32Array(topology.targets.length);
    const next = topology.offsets.slice();
    for (let link = 0; link < topology.links; link++) {
      this.#links[next[this.dialers[link]]++] = link;
      this.#links[next[this.listeners[link]]++] = link;
    }
    for (const link of drawOrder(topology.links, uniform)) {
      const lead = this.dialled[this.dialers[link]]++ - this.dialled[this.listeners[link]];
      if (lead > 0 || (lead === 0 && uniform() < 0.5)) this.#reverse(link);
    }
  }

  /** Reverses shortest paths from nodes that dial more than `level` to nodes that dial less. False if none exists. */
  reversePathsAcross(level: number): boolean {
    const { offsets, targets } = this.#topology;
    const hops = this.#hopsToNodesBelow(level);
    const nextArc = offsets.slice();
    let reversed = false;
    for (const start of this.#order) {
      if (hops[start] < 0 || this.dialled[start] <= level) continue;
      const path = [start];
      while (path.length > 0 && this.dialled[start] > level) {
        const node = path[path.length - 1];
        const arc = nextArc[node];
        if (this.dialled[node] < level) {
          for (const step of path.slice(0, -1)) this.#reverse(this.#links[nextArc[step]]);
          path.length = 1;
          reversed = true;
        } else if (hops[node] === 0 || arc === offsets[node + 1]) {
          path.pop();
          if (path.length > 0) nextArc[path[path.length - 1]]++;
        } else if (hops[targets[arc]] === hops[node] - 1 && this.dialers[this.#links[arc]] === node) {
          path.push(targets[arc]);
        } else {
          nextArc[node]++;
        }
      }
    }
    return reversed;
  }

  /** Per node, the length of the shortest directed path to a node that dials less than `level`, or -1. */
  #hopsToNodesBelow(level: number): Int32Array {
    const { offsets, targets, size } = this.#topology;
    const hops = new Int32Array(size).fill(-1);
    const queue = new Int32Array(size);
    let queued = 0;
    for (let node = 0; node < size; node++) {
      if (this.dialled[node] >= level) continue;
      hops[node] = 0;
      queue[queued++] = node;
    }
    for (let head = 0; head < queued; head++) {
      const node = queue[head];
      for (let arc = offsets[node]; arc < offsets[node + 1]; arc++) {
        if (hops[targets[arc]] >= 0 || this.dialers[this.#links[arc]] === node) continue;
        hops[targets[arc]] = hops[node] + 1;
        queue[queued++] = targets[arc];
      }
    }
    return hops;
  }

  #reverse(link: number): void {
    const dialer = this.dialers[link];
    this.dialers[link] = this.listeners[link];
    this.listeners[link] = dialer;
    this.dialled[dialer]--;
    this.dialled[this.dialers[link]]++;
  }
}

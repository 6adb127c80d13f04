import type { Topology } from '../../topologies/graph.js';
import type { InfiniteTree } from '../../topologies/infinite-tree.js';

export function meanHopsInTree(tree: InfiniteTree, source: number, nodes: readonly number[]): number | undefined {
  const above = new Map<number, number>();
  for (let node = source; node >= 0; node = tree.parent(node)) above.set(node, above.size);
  let total = 0;
  for (let node of nodes) {
    for (; !above.has(node); node = tree.parent(node)) total++;
    total += above.get(node) as number;
  }
  return nodes.length > 0 ? total / nodes.length : undefined;
}

/** Searches outward from a source only as far as it must, in arrays that the next search reuses. */
export class HopFinder {
  readonly #topology: Topology;
  readonly #hops: Int32Array;
  readonly #queue: Int32Array;
  #searched = 0;
  #found = 0;

  constructor(topology: Topology) {
    this.#topology = topology;
    this.#hops = new Int32Array(topology.size).fill(-1);
    this.#queue = new Int32Array(topology.size);
  }

  /** Over those of `nodes` that have a path to the source. */
  meanHops(source: number, nodes: readonly number[]): number | undefined {
    if (this.#found === 0 || this.#queue[0] !== source) this.#restart(source);
    const hops = nodes.map((node) => this.#hopsTo(node)).filter((count) => count >= 0);
    return hops.length > 0 ? hops.reduce((sum, count) => sum + count) / hops.length : undefined;
  }

  #restart(source: number): void {
    for (let place = 0; place < this.#found; place++) this.#hops[this.#queue[place]] = -1;
    this.#queue[0] = source;
    this.#hops[source] = 0;
    this.#searched = 0;
    this.#found = 1;
  }

  #hopsTo(goal: number): number {
    const { offsets, targets } = this.#topology;
    const hops = this.#hops;
    while (hops[goal] < 0 && this.#searched < this.#found) {
      const node = this.#queue[this.#searched++];
      for (let arc = offsets[node]; arc < offsets[node + 1]; arc++) {
        if (hops[targets[arc]] >= 0) continue;
        hops[targets[arc]] = hops[node] + 1;
        this.#queue[this.#found++] = targets[arc];
      }
    }
    return hops[goal];
  }
}

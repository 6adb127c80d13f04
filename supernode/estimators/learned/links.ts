import type { Graph, Topology } from '../../../topologies/graph.js';

/** Lists of neighbours, packed: those of node `v` are `targets` from `offsets[v]` up to `offsets[v + 1]`. */
export class Links {
  readonly offsets: Int32Array;
  readonly targets: Int32Array;

  private constructor(size: number, listOf: (node: number) => number[]) {
    const lists = Array.from({ length: size }, (_, node) => listOf(node));
    this.offsets = new Int32Array(size + 1);
    lists.forEach((list, node) => {
      this.offsets[node + 1] = this.offsets[node] + list.length;
    });
    this.targets = Int32Array.from(lists.flat());
  }

  static all(graph: Graph): Links {
    return new Links(graph.size, (node) => Array.from(graph.neighbours(node)));
  }

  /** Per node, the peers that dialled it. In a graph without directions there are none. */
  static dialers(graph: Graph | Topology): Links {
    return new Links(graph.size, (node) =>
      'outbound' in graph
        ? Array.from(graph.neighbours(node)).filter((_, place) => !graph.outbound[graph.offsets[node] + place])
        : [],
    );
  }

  of(node: number): Int32Array {
    return this.targets.subarray(this.offsets[node], this.offsets[node + 1]);
  }

  /** Writes to `to`, per node, its `factor` times the sum of `from` over the nodes that list it. */
  spread(from: Float64Array, factor: Float64Array, to: Float64Array): void {
    const { offsets, targets } = this;
    to.fill(0);
    for (let node = 0; node < from.length; node++) {
      const value = from[node];
      if (value === 0) continue;
      for (let arc = offsets[node], end = offsets[node + 1]; arc < end; arc++) to[targets[arc]] += value;
    }
    for (let node = 0; node < to.length; node++) to[node] *= factor[node];
  }

  /** Writes to `to`, per node, its own bits in `from` and those of the nodes that list it, if they are `open`. */
  spreadBits(from: Int32Array, open: Uint8Array, to: Int32Array): void {
    const { offsets, targets } = this;
    to.set(from);
    for (let node = 0; node < from.length; node++) {
      const bits = from[node];
      if (bits === 0 || !open[node]) continue;
      for (let arc = offsets[node], end = offsets[node + 1]; arc < end; arc++) to[targets[arc]] |= bits;
    }
  }
}

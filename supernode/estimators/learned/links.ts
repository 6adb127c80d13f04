import type { Graph, Topology } from '../../../topologies/graph.js';

/** Lists of neighbours, packed: those of node `v` are `targets` from `offsets[v]` up to `offsets[v + 1]`. */
export class Links {
  readonly offsets: Int32Array;
  readonly targets: Int32Array;

  /** Lists, per node, those of its neighbours that pass `keep`, which is given a neighbour's place among them. */
  constructor(graph: Graph, keep: (node: number, place: number) => boolean) {
    const targets: number[] = [];
    this.offsets = new Int32Array(graph.size + 1);
    for (let node = 0; node < graph.size; node++) {
      const peers = graph.neighbours(node);
      for (let place = 0; place < peers.length; place++) if (keep(node, place)) targets.push(peers[place]);
      this.offsets[node + 1] = targets.length;
    }
    this.targets = Int32Array.from(targets);
  }

  countOf(node: number): number {
    return this.offsets[node + 1] - this.offsets[node];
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

/** Per node: all its peers, those that dialled it, and those that it dialled. */
export type GraphLinks = Readonly<Record<'all' | 'dialers' | 'dialled', Links>>;

/** In a graph without directions, nobody dials. */
export function linksOf(graph: Graph | Topology): GraphLinks {
  const directed = (outbound: number): Links =>
    new Links(graph, (node, place) => 'outbound' in graph && graph.outbound[graph.offsets[node] + place] === outbound);
  return { all: new Links(graph, () => true), dialers: directed(0), dialled: directed(1) };
}

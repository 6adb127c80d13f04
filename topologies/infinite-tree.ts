import type { Graph } from './graph.js';

/**
 * The infinite tree in which every node has `regularDegree` neighbours.
 *
 * It starts from a finite connected part, the `listed` nodes. A node beyond it takes the next free number
 * when its neighbour is first asked about, so numbers stay small at any depth.
 */
export class InfiniteTree implements Graph {
  readonly size = Number.POSITIVE_INFINITY;
  readonly regularDegree: number;
  /** Nodes below this number were given at the start. Every other node lies in a featureless subtree. */
  readonly listed: number;
  readonly #parents: number[];
  readonly #neighbours: (number[] | undefined)[];

  /** `parents[v]` is the neighbour of `v` on the way to one listed node, which has -1. */
  constructor(regularDegree: number, parents: ArrayLike<number> = [-1]) {
    this.regularDegree = regularDegree;
    this.listed = parents.length;
    this.#parents = Array.from(parents);
    const neighbours = this.#parents.map((parent) => (parent < 0 ? [] : [parent]));
    this.#parents.forEach((parent, node) => {
      if (parent >= 0) neighbours[parent].push(node);
    });
    this.#neighbours = neighbours;
  }

  degree(): number {
    return this.regularDegree;
  }

  neighbours(node: number): readonly number[] {
    this.#neighbours[node] ??= [this.#parents[node]];
    const list = this.#neighbours[node];
    while (list.length < this.regularDegree) {
      list.push(this.#parents.length);
      this.#parents.push(node);
      this.#neighbours.push(undefined);
    }
    return list;
  }

  /** The neighbour on the way to the root, or -1 at the root. */
  parent(node: number): number {
    return this.#parents[node];
  }
}

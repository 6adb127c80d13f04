import type { Graph } from '../../topologies/graph.js';
import { InfiniteTree } from '../../topologies/infinite-tree.js';

/** A connected part of a tree, hung from one node. */
export interface RootedTree {
  /** The root, then every other node somewhere after its parent. */
  readonly order: readonly number[];
  /** By node. The root has -1. */
  readonly parents: Int32Array;
}

/** Every node that a report can mention is below this number. */
export function mentionableNodes(graph: Graph): number {
  return graph instanceof InfiniteTree ? graph.listed : graph.size;
}

/**
 * Hangs a forest from the first of `nodes`, which are distinct, going no further than it takes to hold them all.
 * Gives `undefined` when there are none, or no one tree holds them.
 */
export function treeHolding(graph: Graph, nodes: readonly number[]): RootedTree | undefined {
  if (nodes.length === 0) return undefined;
  const size = mentionableNodes(graph);
  const wanted = new Uint8Array(size);
  for (const node of nodes) wanted[node] = 1;
  const order = [nodes[0]];
  const parents = new Int32Array(size);
  parents[nodes[0]] = -1;
  let missing = nodes.length - 1;
  for (let next = 0; next < order.length && missing > 0; next++) {
    const node = order[next];
    for (const child of graph.neighbours(node)) {
      if (child >= size || child === parents[node]) continue;
      parents[child] = node;
      order.push(child);
      missing -= wanted[child];
    }
  }
  return missing === 0 ? { order, parents } : undefined;
}

import type { Graph } from '../../topologies/graph.js';
import { hopDistances } from '../../topologies/measures.js';
import type { Positions } from './protocol.js';

const farthest = (hops: Int32Array): number => hops.reduce((best, hop, node) => (hop > hops[best] ? node : best), 0);

/** Rings round the centre of a connected tree, with an equal angle for every leaf. */
export function treeLayout(tree: Graph): Positions {
  const fromEnd = hopDistances(tree, farthest(hopDistances(tree, 0)));
  const otherEnd = farthest(fromEnd);
  const half = fromEnd[otherEnd] >> 1;
  const centre = hopDistances(tree, otherEnd).findIndex(
    (hops, node) => hops === half && fromEnd[node] === fromEnd[otherEnd] - half,
  );
  const depths = hopDistances(tree, centre);
  const inward = [...depths.keys()].sort((a, b) => depths[b] - depths[a]);
  const childrenOf = (node: number): number[] => [...tree.neighbours(node)].filter((far) => depths[far] > depths[node]);

  const leaves = new Float64Array(tree.size);
  for (const node of inward) leaves[node] = childrenOf(node).reduce((sum, child) => sum + leaves[child], 0) || 1;
  const firstLeaf = new Float64Array(tree.size);
  for (const node of inward.reverse()) {
    let next = firstLeaf[node];
    for (const child of childrenOf(node)) {
      firstLeaf[child] = next;
      next += leaves[child];
    }
  }
  const angleOf = (node: number): number => (2 * Math.PI * (firstLeaf[node] + (leaves[node] - 1) / 2)) / leaves[centre];
  return {
    x: Array.from(depths, (depth, node) => depth * Math.cos(angleOf(node))),
    y: Array.from(depths, (depth, node) => depth * Math.sin(angleOf(node))),
  };
}

import type { Graph } from '../../../topologies/graph.js';
import { components } from '../../../topologies/measures.js';

/** The share of the spreads that may have started before the grid does. */
const MISSED_STARTS = 0.002;

/** What the choice of a method and a grid depends on. */
export interface Shape {
  readonly meanDegree: number;
  /** Among the nodes that have a link. Both are at least 1. */
  readonly minDegree: number;
  readonly maxDegree: number;
  /** Whether a node's component has no cycle. */
  inTree(node: number): boolean;
}

export function shapeOf(graph: Graph): Shape {
  const component = components(graph);
  // Per component, its link ends less two for each node: -2 in a tree.
  const surplus = new Int32Array(graph.size);
  let linkEnds = 0;
  let minDegree = graph.size;
  let maxDegree = 1;
  for (let node = 0; node < graph.size; node++) {
    const degree = graph.degree(node);
    surplus[component[node]] += degree - 2;
    linkEnds += degree;
    if (degree > 0) minDegree = Math.min(minDegree, degree);
    maxDegree = Math.max(maxDegree, degree);
  }
  return { meanDegree: linkEnds / graph.size, minDegree, maxDegree, inTree: (node) => surplus[component[node]] < 0 };
}

/**
 * A time by which nearly every spread has caused a report, among `members` nodes with `watchers` links to the
 * adversary each. It is the wait for the worst-linked source in an endless tree, and that for the whole graph to speak.
 */
export function longestWait({ meanDegree, minDegree }: Shape, watchers: number, members: number): number {
  const children = Math.max(1, meanDegree - 1);
  let time = 0;
  // The chance that no report has come from behind one link.
  let quiet = 1;
  while (Math.exp(-watchers * time) * quiet ** minDegree > MISSED_STARTS) {
    const step = 0.01 * (time + 1 / (watchers + meanDegree));
    quiet += -Math.expm1(-step) * (Math.exp(-watchers * time) * quiet ** children - quiet);
    time += step;
  }
  return time - Math.log(MISSED_STARTS) / (watchers * members);
}

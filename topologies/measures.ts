import type { Graph, Topology } from './graph.js';
import { InfiniteTree } from './infinite-tree.js';

export interface TopologySummary {
  nodes: number;
  links: number;
  components: number;
  /** The number of nodes in it. */
  largestComponent: number;
  isolated: number;
  degree: { min: number; median: number; mean: number; max: number };
  /** Nodes that dial nobody, the isolated ones included. */
  withoutOutbound: number;
}

/** Per node, its component, numbered from 0 in order of first node. An impassable node joins nothing and gets -1. */
export function components(graph: Graph, passable: (node: number) => boolean = () => true): Int32Array {
  const component = new Int32Array(graph.size).fill(-1);
  let count = 0;
  for (let first = 0; first < graph.size; first++) {
    if (component[first] >= 0 || !passable(first)) continue;
    component[first] = count;
    const members = [first];
    for (const node of members) {
      for (const neighbour of graph.neighbours(node)) {
        if (component[neighbour] >= 0 || !passable(neighbour)) continue;
        component[neighbour] = count;
        members.push(neighbour);
      }
    }
    count++;
  }
  return component;
}

export function isForest(graph: Graph): boolean {
  if (graph instanceof InfiniteTree) return true;
  const links = sum(degrees(graph)) / 2;
  return links === graph.size - componentSizes(graph).length;
}

/** The degree that every node has, if they all have the same. */
export function regularDegree(graph: Graph): number | undefined {
  if (graph instanceof InfiniteTree) return graph.regularDegree;
  const all = degrees(graph);
  return all.every((degree) => degree === all[0]) ? all[0] : undefined;
}

/** Per node, the fewest links between it and `from`, or -1 where there is no way. */
export function hopDistances(graph: Graph, from: number): Int32Array {
  const hops = new Int32Array(graph.size).fill(-1);
  hops[from] = 0;
  const reached = [from];
  for (const node of reached) {
    for (const neighbour of graph.neighbours(node)) {
      if (hops[neighbour] >= 0) continue;
      hops[neighbour] = hops[node] + 1;
      reached.push(neighbour);
    }
  }
  return hops;
}

export function summarize(topology: Topology): TopologySummary {
  const { size, links } = topology;
  const sizes = componentSizes(topology);
  const sorted = degrees(topology).sort();
  return {
    nodes: size,
    links,
    components: sizes.length,
    largestComponent: sizes.reduce((largest, nodes) => Math.max(largest, nodes), 0),
    isolated: sorted.lastIndexOf(0) + 1,
    degree:
      size === 0
        ? { min: 0, median: 0, mean: 0, max: 0 }
        : {
            min: sorted[0],
            median: (sorted[(size - 1) >> 1] + sorted[size >> 1]) / 2,
            mean: (2 * links) / size,
            max: sorted[size - 1],
          },
    withoutOutbound: size - new Set(topology.dialers).size,
  };
}

function degrees(graph: Graph): Int32Array {
  return new Int32Array(graph.size).map((_, node) => graph.degree(node));
}

function componentSizes(graph: Graph): number[] {
  const sizes: number[] = [];
  for (const component of components(graph)) sizes[component] = (sizes[component] ?? 0) + 1;
  return sizes;
}

function sum(values: Int32Array): number {
  return values.reduce((total, value) => total + value, 0);
}

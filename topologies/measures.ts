import { type Graph, LINK_KINDS, type LinkKind, ORDINARY, type Topology } from './graph.js';
import { InfiniteTree } from './infinite-tree.js';
import { counted } from './wording.js';

export interface TopologySummary {
  nodes: number;
  links: number;
  linkKinds: Record<LinkKind, number>;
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
    linkKinds: countKinds(topology),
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

/** What a result must say of a graph on which no transaction can reach every node. Only `relays` join nodes up. */
export function disconnection(
  topology: Topology,
  relays?: (node: number) => boolean,
): { components: number; warning: string } | undefined {
  const sizes = componentSizes(topology, relays);
  if (topology.links === 0) {
    const warning = 'The graph has no links, so no transaction leaves its sender. The result says nothing about relay.';
    return { components: sizes.length, warning };
  }
  if (sizes.length <= 1) return undefined;
  const largest = sizes.reduce((most, nodes) => Math.max(most, nodes));
  const warning =
    `The graph is in ${counted(sizes.length, 'piece')}, the largest with ${largest.toLocaleString('en-US')} of ` +
    `${counted(sum(sizes), 'node')}. A sender hides only in its own piece, and delivery counts only that piece.`;
  return { components: sizes.length, warning };
}

function countKinds({ links, kinds }: Topology): Record<LinkKind, number> {
  const counts = LINK_KINDS.map(() => 0);
  for (let link = 0; link < links; link++) counts[kinds?.[link] ?? ORDINARY]++;
  return Object.fromEntries(LINK_KINDS.map((kind, index) => [kind, counts[index]])) as Record<LinkKind, number>;
}

function degrees(graph: Graph): Int32Array {
  return new Int32Array(graph.size).map((_, node) => graph.degree(node));
}

function componentSizes(graph: Graph, passable?: (node: number) => boolean): number[] {
  const sizes: number[] = [];
  for (const component of components(graph, passable))
    if (component >= 0) sizes[component] = (sizes[component] ?? 0) + 1;
  return sizes;
}

function sum(values: Iterable<number>): number {
  let total = 0;
  for (const value of values) total += value;
  return total;
}

import type { Random } from '../../../node/random/random.js';
import type { Graph } from '../../../topologies/graph.js';

/** Bounds the time and memory of one estimate. The 2015 snapshot has 37,000 link ends. */
const MAX_LINK_ENDS = 60_000;
/** Whatever it costs, the region reaches this far from every reporter. */
const MIN_HOPS = 2;

/** The part of the graph that an estimate works on, renumbered breadth first from its first seed. */
export interface Region {
  /** Per member, its number in the graph. */
  readonly nodes: readonly number[];
  /** The arcs of member `v` are those from `offsets[v]` up to `offsets[v + 1]`. */
  readonly offsets: Int32Array;
  /** Per arc, the member at its far end. */
  readonly targets: Int32Array;
  /** Per arc, the same link seen from its far end. */
  readonly reverse: Int32Array;
  /** Per member, its links to nodes outside. */
  readonly linksOut: Int32Array;
  readonly isTree: boolean;
}

/** The nodes around `seeds`: all that they can reach, or as many whole hops as the bound allows. */
export function regionAround(graph: Graph, seeds: readonly number[], random: Random): Region {
  const inside = nodesNear(graph, seeds);
  const nodes: number[] = [];
  const members = new Int32Array(graph.size).fill(-1);
  let pieces = 0;
  for (const seed of seeds) {
    if (!inside[seed]) continue;
    pieces++;
    inside[seed] = 0;
    for (let layer = [seed]; layer.length > 0; layer = random.shuffled(nextLayer(graph, layer, inside, 0))) {
      for (const node of layer) members[node] = nodes.push(node) - 1;
    }
  }

  const offsets = new Int32Array(nodes.length + 1);
  const linksOut = new Int32Array(nodes.length);
  const lists = nodes.map((node) => graph.neighbours(node));
  lists.forEach((neighbours, member) => {
    for (let index = 0; index < neighbours.length; index++) if (members[neighbours[index]] < 0) linksOut[member]++;
    offsets[member + 1] = offsets[member] + neighbours.length - linksOut[member];
  });
  const targets = new Int32Array(offsets[nodes.length]);
  const reverse = new Int32Array(targets.length);
  const free = offsets.slice();
  lists.forEach((neighbours, member) => {
    for (let index = 0; index < neighbours.length; index++) {
      const other = members[neighbours[index]];
      if (other < member) continue;
      const arc = free[member]++;
      const back = free[other]++;
      targets[arc] = other;
      targets[back] = member;
      reverse[arc] = back;
      reverse[back] = arc;
    }
  });
  return {
    nodes,
    offsets,
    targets,
    reverse,
    linksOut,
    isTree: pieces === 1 && targets.length === 2 * nodes.length - 2,
  };
}

function nodesNear(graph: Graph, seeds: readonly number[]): Uint8Array {
  const inside = new Uint8Array(graph.size);
  for (const seed of seeds) inside[seed] = 1;
  let linkEnds = 0;
  for (let layer = seeds, hops = 0; layer.length > 0; layer = nextLayer(graph, layer, inside, 1), hops++) {
    for (const node of layer) linkEnds += graph.degree(node);
    if (hops > MIN_HOPS && linkEnds > MAX_LINK_ENDS) {
      for (const node of layer) inside[node] = 0;
      break;
    }
  }
  return inside;
}

/** The neighbours of `layer` that do not carry `mark` yet. They get it. */
function nextLayer(graph: Graph, layer: readonly number[], marks: Uint8Array, mark: number): number[] {
  const next: number[] = [];
  for (const node of layer) {
    const neighbours = graph.neighbours(node);
    for (let index = 0; index < neighbours.length; index++) {
      if (marks[neighbours[index]] === mark) continue;
      marks[neighbours[index]] = mark;
      next.push(neighbours[index]);
    }
  }
  return next;
}

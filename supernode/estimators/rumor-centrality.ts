import type { Random } from '../../node/random/random.js';
import type { Graph } from '../../topologies/graph.js';
import { type Estimate, type Estimator, EstimatorError, type Knowledge } from '../estimator.js';
import { NO_ANSWER } from '../suspects.js';
import { hasCycles, noticeOnce } from './fit.js';
import { mentionableNodes } from './rooted-tree.js';

/** A search from every holder visits holders × arcs. This many take about ten seconds for each transaction. */
const MOST_ARC_VISITS = 5e8;

/** The links among the holders, who are numbered by their place in the snapshot. Arcs are laid out as in `Topology`. */
interface Holders {
  readonly size: number;
  readonly offsets: Int32Array;
  readonly targets: Int32Array;
}

function linksAmong(graph: Graph, nodes: Int32Array): Holders {
  const places = new Int32Array(mentionableNodes(graph)).fill(-1);
  for (let place = 0; place < nodes.length; place++) places[nodes[place]] = place;
  const offsets = new Int32Array(nodes.length + 1);
  const targets: number[] = [];
  for (let place = 0; place < nodes.length; place++) {
    for (const neighbour of graph.neighbours(nodes[place])) {
      if (neighbour < places.length && places[neighbour] >= 0) targets.push(places[neighbour]);
    }
    offsets[place + 1] = targets.length;
  }
  return { size: nodes.length, offsets, targets: Int32Array.from(targets) };
}

/**
 * The logarithms of 1 to `highest`, such that equal products have exactly equal sums. Each prime's is rounded to
 * a grid on which sums up to ln(highest!) are exact in a double, and every other is the sum of its factors'.
 */
function exactlyAddingLogs(highest: number): Float64Array {
  const gridsPerUnit = 2 ** (51 - Math.ceil(Math.log2(highest * Math.log(highest) + 1)));
  const logs = new Float64Array(highest + 1);
  for (let prime = 2; prime <= highest; prime++) {
    if (logs[prime] > 0) continue;
    const log = Math.round(Math.log(prime) * gridsPerUnit) / gridsPerUnit;
    for (let power = prime; power <= highest; power *= prime) {
      for (let multiple = power; multiple <= highest; multiple += power) logs[multiple] += log;
    }
  }
  return logs;
}

/** One breadth-first tree of the holders at a time, in arrays that the next one reuses. */
class BreadthFirstTree {
  readonly order: Int32Array;
  readonly parents: Int32Array;
  readonly subtreeSizes: Int32Array;
  readonly #holders: Holders;
  readonly #depths: Int32Array;
  readonly #possibleParents: Int32Array;

  constructor(holders: Holders) {
    this.#holders = holders;
    this.order = new Int32Array(holders.size);
    this.parents = new Int32Array(holders.size);
    this.subtreeSizes = new Int32Array(holders.size);
    this.#depths = new Int32Array(holders.size);
    this.#possibleParents = new Int32Array(holders.size);
  }

  /** Each node's parent is drawn evenly from its neighbours one hop nearer. Says whether all holders were reached. */
  growFrom(root: number, random: Random): boolean {
    const { size, offsets, targets } = this.#holders;
    const { order, parents, subtreeSizes } = this;
    const depths = this.#depths.fill(-1);
    const possibleParents = this.#possibleParents.fill(1);
    order[0] = root;
    depths[root] = 0;
    let reached = 1;
    for (let next = 0; next < reached; next++) {
      const node = order[next];
      const childDepth = depths[node] + 1;
      for (let arc = offsets[node]; arc < offsets[node + 1]; arc++) {
        const child = targets[arc];
        if (depths[child] < 0) {
          depths[child] = childDepth;
          parents[child] = node;
          order[reached++] = child;
        } else if (depths[child] === childDepth && random.integer(++possibleParents[child]) === 0) {
          parents[child] = node;
        }
      }
    }
    subtreeSizes.fill(1);
    for (let place = reached - 1; place > 0; place--) subtreeSizes[parents[order[place]]] += subtreeSizes[order[place]];
    return reached === size;
  }

  /** The logarithm of n! over the product of the subtrees' sizes: the orders in which the root can fill the tree. */
  logOrders(logs: Float64Array): number {
    let sum = 0;
    for (let node = 0; node < this.subtreeSizes.length; node++) sum += logs[node + 1] - logs[this.subtreeSizes[node]];
    return sum;
  }
}

/** Gives `undefined` when the holders are not connected, so that no one node can have reached them all. */
function logOrdersByHolder(holders: Holders, random: Random): Float64Array | undefined {
  const { size, targets } = holders;
  const tree = new BreadthFirstTree(holders);
  if (size === 0 || !tree.growFrom(0, random)) return undefined;
  const logs = exactlyAddingLogs(size);
  const scores = new Float64Array(size);
  scores[0] = tree.logOrders(logs);

  if (targets.length === 2 * (size - 1)) {
    // Moving the root across a link changes the sizes of the two subtrees at its ends, and no others.
    for (const node of tree.order.subarray(1)) {
      const below = tree.subtreeSizes[node];
      scores[node] = scores[tree.parents[node]] + logs[below] - logs[size - below];
    }
    return scores;
  }

  if (size * targets.length > MOST_ARC_VISITS) {
    throw new EstimatorError(
      `rumor-centrality would need a search from each of ${size} holders, since their links form cycles. ` +
        'Take the snapshot earlier, with --adversary snapshot:at=.',
    );
  }
  for (let root = 1; root < size; root++) {
    tree.growFrom(root, random);
    scores[root] = tree.logOrders(logs);
  }
  return scores;
}

/** Shah and Zaman's rumor centrality: the logarithm of the number of orders in which a node can reach the holders. */
export const rumorCentrality: Estimator = {
  name: 'rumor-centrality',

  objection(knowledge: Knowledge): string | undefined {
    if (knowledge.evidence.timestamps) {
      return 'it needs every node that holds the transaction. Use --adversary snapshot:at=, or reporting-centrality.';
    }
    return knowledge.allLinksKnown
      ? undefined
      : 'it follows paths in the graph, so the adversary must know every link.';
  },

  prepare(knowledge: Knowledge): Estimate {
    if (hasCycles(knowledge)) {
      knowledge.notice(
        "This graph has cycles, so rumor-centrality counts orders on each candidate's breadth-first tree, " +
          'drawn at random where there are several.',
      );
    }
    const warnOfFullSpread = noticeOnce(
      knowledge,
      'Every node held a transaction at the snapshot, which then says nothing about its source. Take it earlier.',
    );
    return ({ graph, nodes }, random) => {
      if (nodes.length === graph.size && nodes.length > 1) warnOfFullSpread();
      const scores = logOrdersByHolder(linksAmong(graph, nodes), random);
      return scores ? { nodes, scores } : NO_ANSWER;
    };
  },
};

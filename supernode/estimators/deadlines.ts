import type { Graph } from '../../topologies/graph.js';
import { EstimatorError } from '../estimator.js';
import { type RootedTree, treeHolding } from './rooted-tree.js';

const MOST_CANDIDATES = 1_000_000;

/**
 * How late each node of a forest can have received a transaction, given that a hop takes a step at least.
 * A reporter's own deadline is the step before its first report. The source is a node whose deadline is 0 or more.
 */
export class Deadlines {
  /** The nodes that meet every deadline as the source, each after its parent if that is one too. */
  readonly candidates: number[] = [];
  readonly #graph: Graph;
  /** Per node, its deadline from its own report and from those below it. */
  readonly #below: Float64Array;
  /** Per node on the way to a candidate: its parent, and the parent's deadline for hearing from it. */
  readonly #above = new Map<number, { parent: number; deadline: number }>();

  /**
   * `own` holds the reporters' deadlines, the earliest first. Without `silentBranches`, a candidate is a reporter
   * or lies between two.
   */
  constructor(graph: Graph, own: ReadonlyMap<number, number>, silentBranches: boolean) {
    this.#graph = graph;
    const tree = treeHolding(graph, [...own.keys()]);
    this.#below = tree ? deadlinesFromBelow(tree, own) : new Float64Array(0);
    if (tree) this.#findCandidates(tree.order[0], own, silentBranches);
  }

  /** A candidate's neighbour on the way to the earliest reporter, and so on up. -1 at that reporter and elsewhere. */
  parent(node: number): number {
    return this.#above.get(node)?.parent ?? -1;
  }

  /** The deadline of `node` for a transaction that travels away from a candidate. `Infinity` with no reporter ahead. */
  forHop(from: number, node: number): number {
    const above = this.#above.get(from);
    return above?.parent === node ? above.deadline : this.#fromBelow(node);
  }

  #fromBelow(node: number): number {
    return node < this.#below.length ? this.#below[node] : Number.POSITIVE_INFINITY;
  }

  #findCandidates(root: number, own: ReadonlyMap<number, number>, silentBranches: boolean): void {
    const queue = [root];
    for (const node of queue) {
      const above = this.#above.get(node);
      const elsewhere = Math.min(own.get(node) ?? Infinity, (above?.deadline ?? Infinity) - 1);
      if (Math.min(elsewhere, this.#fromBelow(node)) >= 0) this.candidates.push(node);
      if (elsewhere < 1) continue;

      const children = [...this.#graph.neighbours(node)].filter((child) => child !== above?.parent);
      let [tightest, runnerUp] = [elsewhere, elsewhere];
      for (const child of children) {
        const deadline = this.#fromBelow(child) - 1;
        runnerUp = Math.min(runnerUp, Math.max(tightest, deadline));
        tightest = Math.min(tightest, deadline);
      }
      for (const child of children) {
        const deadline = this.#fromBelow(child) - 1 === tightest ? runnerUp : tightest;
        if (deadline < 1 || (!silentBranches && this.#fromBelow(child) === Infinity)) continue;
        this.#above.set(child, { parent: node, deadline });
        queue.push(child);
      }
      if (queue.length > MOST_CANDIDATES && this.#graph.size === Infinity) {
        throw new EstimatorError(
          'Over a million nodes of the infinite tree could have sent one transaction. ' +
            'Observe for longer with --until, raise --theta, or use a finite tree.',
        );
      }
    }
  }
}

function deadlinesFromBelow({ order, parents }: RootedTree, own: ReadonlyMap<number, number>): Float64Array {
  const below = new Float64Array(parents.length).fill(Number.POSITIVE_INFINITY);
  for (const [node, deadline] of own) below[node] = deadline;
  for (let place = order.length - 1; place > 0; place--) {
    const node = order[place];
    below[parents[node]] = Math.min(below[parents[node]], below[node] - 1);
  }
  return below;
}

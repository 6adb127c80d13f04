import type { Graph } from '../../topologies/graph.js';
import { InfiniteTree } from '../../topologies/infinite-tree.js';
import { Deadlines } from './deadlines.js';
import { type Children, countAssignments } from './step-assignments.js';

/** What the eavesdropper saw of one trickle on a forest. */
export interface TrickleEvidence {
  readonly graph: Graph;
  /** Per reporter, the steps of its reports, rising. The earliest reporter comes first. */
  readonly reportSteps: ReadonlyMap<number, readonly number[]>;
  /** The last step observed. */
  readonly lastStep: number;
  supernodeLinks(node: number): number;
}

/** A node and all that lies beyond it, seen from the neighbour that told it. */
interface Branch {
  readonly node: number;
  /** -1 at the source. */
  readonly from: number;
  readonly honestLinks: number;
  readonly supernodeLinks: number;
  readonly reportSteps: readonly number[];
  /** The last step in which the node can have been told: `Infinity` when the whole branch is silent. */
  readonly deadline: number;
  /** By the step in which the node was told, the spreads over the branch that agree with the evidence. */
  readonly spreads: Map<number, bigint>;
  children?: { branch: Branch; copies: number }[];
}

/** A count in progress, which yields each count that it needs and does not have. */
type Counting = Generator<Counting, bigint, bigint>;

/** Runs a recursion on a stack of its own, since a tree can be deeper than the call stack. */
function finish(counting: Counting): bigint {
  const stack = [counting];
  let result = 0n;
  while (stack.length > 0) {
    const next = stack[stack.length - 1].next(result);
    if (next.done) {
      result = next.value;
      stack.pop();
    } else stack.push(next.value);
  }
  return result;
}

/**
 * Counts the spreads that agree with the evidence. A spread says who told whom in each step up to the last one.
 * A node's links to the eavesdropper count as one and the same, since telling them apart scales every count alike.
 */
export class SpreadCounter {
  readonly #evidence: TrickleEvidence;
  readonly #deadlines: Deadlines;
  /** By the node for a hop away from the earliest reporter, and by -1 less the sender for a hop towards it. */
  readonly #branches = new Map<number, Branch>();
  /** On an infinite tree, this one stands for every silent branch. */
  readonly #silent?: Branch;

  constructor(evidence: TrickleEvidence) {
    const { graph, reportSteps, lastStep } = evidence;
    this.#evidence = evidence;
    let sourceCanBeSilent = true;
    if (graph instanceof InfiniteTree) {
      const honestLinks = graph.regularDegree - 1;
      this.#silent = { ...this.#newBranch(0, 0, Number.POSITIVE_INFINITY), reportSteps: [] };
      this.#silent.children = honestLinks > 0 ? [{ branch: this.#silent, copies: honestLinks }] : [];
      sourceCanBeSilent = lastStep <= graph.regularDegree;
    }
    const own = new Map<number, number>();
    for (const [node, steps] of reportSteps) own.set(node, steps[0] - 1);
    this.#deadlines = new Deadlines(graph, own, sourceCanBeSilent);
  }

  /** The count for each source that has a spread. */
  bySource(): Map<number, bigint> {
    const counts = new Map<number, bigint>();
    // On an infinite tree, silent nodes that are equally far out from the same node share one count.
    const standIns = new Map<number, number>();
    const silentChildren = new Map<number, { node: number; count: bigint }>();
    for (const node of this.#deadlines.candidates) {
      const parent = this.#deadlines.parent(node);
      let count: bigint;
      if (this.#silent && this.#deadlines.forHop(parent, node) === Infinity) {
        const likeParent = standIns.get(parent) ?? parent;
        const alike = silentChildren.get(likeParent) ?? { node, count: this.#fromSource(node) };
        silentChildren.set(likeParent, alike);
        standIns.set(node, alike.node);
        count = alike.count;
      } else count = this.#fromSource(node);
      if (count > 0n) counts.set(node, count);
    }
    return counts;
  }

  #fromSource(node: number): bigint {
    const whole = this.#newBranch(-1, node, 0);
    return this.#fits(whole, 0) ? finish(this.#count(whole, 0)) : 0n;
  }

  #newBranch(from: number, node: number, deadline: number): Branch {
    const { graph, reportSteps, supernodeLinks } = this.#evidence;
    return {
      node,
      from,
      honestLinks: graph.degree(node) - (from < 0 ? 0 : 1),
      supernodeLinks: supernodeLinks(node),
      reportSteps: reportSteps.get(node) ?? [],
      deadline,
      spreads: new Map(),
      children: undefined,
    };
  }

  #childrenOf(parent: Branch): NonNullable<Branch['children']> {
    const children = [];
    const up = this.#deadlines.parent(parent.node);
    let silentCopies = 0;
    for (const node of this.#evidence.graph.neighbours(parent.node)) {
      if (node === parent.from) continue;
      const deadline = this.#deadlines.forHop(parent.node, node);
      if (this.#silent && deadline === Infinity) {
        silentCopies++;
        continue;
      }
      const key = node === up ? -1 - parent.node : node;
      const branch = this.#branches.get(key) ?? this.#newBranch(parent.node, node, deadline);
      this.#branches.set(key, branch);
      children.push({ branch, copies: 1 });
    }
    if (this.#silent && silentCopies > 0) children.push({ branch: this.#silent, copies: silentCopies });
    return children;
  }

  /** The last observed step in which a node told in step `told` still had a link to announce on. */
  #lastBusyStep(branch: Branch, told: number): number {
    return Math.min(this.#evidence.lastStep, told + branch.honestLinks + branch.supernodeLinks);
  }

  /** Whether a node told in step `told` meets its deadline and can have made just the reports that it did. */
  #fits(branch: Branch, told: number): boolean {
    const { deadline, reportSteps, honestLinks, supernodeLinks } = branch;
    if (told > deadline || reportSteps.length > supernodeLinks) return false;
    const lastBusy = this.#lastBusyStep(branch, told);
    return (reportSteps.at(-1) ?? told) <= lastBusy && lastBusy - told - reportSteps.length <= honestLinks;
  }

  *#count(branch: Branch, told: number): Counting {
    const freeSteps: number[] = [];
    for (let step = told + 1, last = this.#lastBusyStep(branch, told); step <= last; step++) {
      if (!branch.reportSteps.includes(step)) freeSteps.push(step);
    }
    branch.children ??= this.#childrenOf(branch);
    const all: Children[] = [];
    for (const { branch: child, copies } of branch.children) {
      const spreads: bigint[] = [];
      for (const step of freeSteps) {
        let count = this.#fits(child, step) ? child.spreads.get(step) : 0n;
        if (count === undefined) {
          count = yield this.#count(child, step);
          child.spreads.set(step, count);
        }
        spreads.push(count);
      }
      const required = child.deadline !== Infinity;
      if (required && spreads.every((count) => count === 0n)) return 0n;
      all.push({ spreads, copies, required });
    }
    return countAssignments(all, freeSteps.length);
  }
}

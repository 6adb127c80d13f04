import type { Random } from '../../../node/random/random.js';
import type { Knowledge, Suspects } from '../../estimator.js';
import type { Observation } from '../../observation.js';
import { NO_ANSWER, toProbabilities } from '../../suspects.js';
import { BeliefPropagation } from './beliefs.js';
import { BRANCHING_REPORTS, Branching } from './branching.js';
import { readClues } from './clues.js';
import { Frame, type Resolution } from './frame.js';
import { type Shape, shapeOf } from './shape.js';
import { treeLikelihoods } from './tree.js';

const TREE = { reports: 60, binsPerHop: 8, leastBins: 64, splits: true };
const BELIEFS = { reports: 30, binsPerHop: 1.2, leastBins: 10, splits: false };
const BRANCHING = { reports: BRANCHING_REPORTS, binsPerHop: 3, leastBins: 10, splits: true };

/** Beyond these degrees a graph has so many short cycles that belief propagation adds only noise. */
const BELIEF_DEGREES = { most: 150, mean: 32 };
/**
 * The two approximations err in different ways, and a product of their powers predicts the source better than either.
 * The powers were fitted to simulated spreads on a range of graphs.
 */
const POWERS = {
  supernode: { beliefs: 0.72, branching: 0.26 },
  spies: { beliefs: 0.95, branching: 0.15 },
};
/** The branching process counts half once it would have grown to this many times the graph's size. */
const SATURATION = 3;

/** Among spies only some reports count, so there is no telling how many it takes. */
export function reportsNeeded({ graph, evidence }: Knowledge): number {
  if (evidence.spies) return Number.POSITIVE_INFINITY;
  const shape = shapeOf(graph);
  const hasTree = Array.from({ length: graph.size }).some((_, node) => shape.inTree(node));
  return (hasTree ? TREE : BELIEFS).reports;
}

/** Runs the methods that suit the graph on one transaction at a time. */
export class Inference {
  readonly #knowledge: Knowledge;
  readonly #shape: Shape;
  readonly #usesBeliefs: boolean;
  readonly #beliefs = new BeliefPropagation();
  readonly #branching = new Branching();

  constructor(knowledge: Knowledge) {
    this.#knowledge = knowledge;
    this.#shape = shapeOf(knowledge.graph);
    const { maxDegree, meanDegree } = this.#shape;
    // Without a start time, belief propagation explains the reports by a faint source everywhere, long ago.
    this.#usesBeliefs = knowledge.startKnown && maxDegree <= BELIEF_DEGREES.most && meanDegree <= BELIEF_DEGREES.mean;
  }

  suspects(observation: Observation, random: Random): Suspects {
    if (observation.nodes.length === 0) return NO_ANSWER;
    const frameFor = (method: Resolution & { reports: number }): Frame => {
      const clues = readClues(this.#knowledge, observation, method.reports);
      return new Frame(clues, this.#shape, method, this.#knowledge.startKnown, random);
    };

    const tree = this.#shape.inTree(observation.nodes[0]) ? frameFor(TREE) : undefined;
    // In a very large tree, the regions around the reporters may not meet.
    if (tree?.region.isTree) {
      const evidence = tree.evidence().map(({ open }) => open);
      return toProbabilities(tree.region.nodes, treeLikelihoods(tree.region, tree.grid, evidence));
    }

    // From the first report on, a spy would be a second root of the branching process.
    const early = frameFor(observation.spies ? { ...BRANCHING, reports: 1 } : BRANCHING);
    const likelihoods = this.#branchingLikelihoods(early);
    const wide = this.#usesBeliefs ? frameFor(BELIEFS) : undefined;
    if (!wide || wide.isCoarse) return toProbabilities(early.region.nodes, likelihoods);

    const beliefs = new Float64Array(this.#knowledge.graph.size);
    this.#beliefs.sourceBeliefs(wide.region, wide.grid, wide.evidence()).forEach((belief, member) => {
      beliefs[wide.region.nodes[member]] = belief;
    });
    const powers = observation.spies ? POWERS.spies : POWERS.supernode;
    const { nodes } = early.region;
    return toProbabilities(
      nodes,
      likelihoods.map(
        (likelihood, member) => likelihood ** powers.branching * beliefs[nodes[member]] ** powers.beliefs,
      ),
    );
  }

  #branchingLikelihoods(frame: Frame): Float64Array {
    const { clues, region, grid } = frame;
    const silences = region.nodes.map((node, member) => frame.withBeyond(grid.silence(clues.watchers(node)), member));
    const reports = [...clues.reporters].slice(0, BRANCHING_REPORTS).map(([node, time]) => {
      const member = region.nodes.indexOf(node);
      return { member, likelihood: frame.withBeyond(grid.report(clues.watchers(node), time), member) };
    });
    const holders = (reports.length * this.#shape.meanDegree) / frame.meanWatchers;
    const power = 1 / (1 + (holders / (SATURATION * region.nodes.length)) ** 2);
    return this.#branching.likelihoods(region, grid, silences, reports).map((likelihood) => likelihood ** power);
  }
}

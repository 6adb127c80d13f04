import { type Estimate, type Estimator, EstimatorError, type Knowledge } from '../estimator.js';
import type { Observation } from '../observation.js';
import { NO_ANSWER } from '../suspects.js';
import { hasCycles, NEEDS_START_TIME, NEEDS_WHOLE_GRAPH } from './fit.js';
import { SpreadCounter } from './spread-counter.js';

const NEEDS_TRICKLE = 'it counts the spreads of the built-in trickle, which every node must run. Use first-timestamp.';

/** The natural logarithm of a count that may be too large for a double. */
function logOf(count: bigint): number {
  const droppedBits = Math.max(0, 4 * count.toString(16).length - 1000);
  return Math.log(Number(count >> BigInt(droppedBits))) + droppedBits * Math.LN2;
}

/** Gives `undefined` when a node reported twice in one step, which no trickle does. */
function stepsByReporter(
  observation: Observation,
  stepMs: number,
  lastStep: number,
): Map<number, number[]> | undefined {
  const reportSteps = new Map<number, number[]>();
  for (let report = 0; report < observation.nodes.length; report++) {
    const step = Math.round(observation.timesMs[report] / stepMs);
    if (step > lastStep) break;
    const steps = reportSteps.get(observation.nodes[report]) ?? [];
    if (steps.at(-1) === step) return undefined;
    steps.push(step);
    reportSteps.set(observation.nodes[report], steps);
  }
  return reportSteps;
}

/** Whether every node has as many links as every other, which makes all spreads equally likely. */
function isEven({ graph, supernodeLinks }: Knowledge): boolean {
  if (graph.size === Infinity) return true;
  for (let node = 1; node < graph.size; node++) {
    if (graph.degree(node) + supernodeLinks(node) !== graph.degree(0) + supernodeLinks(0)) return false;
  }
  return true;
}

/** The logarithm of the number of trickle spreads from a node that agree with every timestamp and every silence. */
export const timestampRumorCentrality: Estimator = {
  name: 'timestamp-rumor-centrality',
  needsAllTimestamps: true,

  objection(knowledge: Knowledge): string | undefined {
    if (!knowledge.evidence.supernode) return 'it needs the timestamps of the eavesdropper adversary.';
    if (knowledge.evidence.spies) return 'it cannot count what spies hear. Use the eavesdropper alone, or learned.';
    if (knowledge.builtIn?.name !== 'trickle' || !knowledge.step) return NEEDS_TRICKLE;
    if (!knowledge.allLinksKnown) return NEEDS_WHOLE_GRAPH;
    if (hasCycles(knowledge)) return 'it counts spreads on trees, and this graph has cycles. Use ball-centrality.';
    if (!knowledge.startKnown) return NEEDS_START_TIME;
    if (!knowledge.idealNetwork) {
      return 'it needs links with no latency, and nodes that all stay and relay. Use ball-centrality.';
    }
    if (!knowledge.step.allReportsOnGrid) {
      return 'reports came half a step late, so their steps are unknown. Lower --speed, or use --runtime virtual.';
    }
    if (!knowledge.allTimestamps) {
      return "the record holds only each node's first timestamp. Run again with --estimator timestamp-rumor-centrality.";
    }
    return undefined;
  },

  prepare(knowledge: Knowledge): Estimate {
    const { step } = knowledge;
    if (!step) throw new EstimatorError(`timestamp-rumor-centrality does not fit: ${NEEDS_TRICKLE}`);
    if (!isEven(knowledge)) {
      knowledge.notice(
        'Nodes of this tree differ in their number of links, so its spreads are not equally likely, ' +
          'and timestamp-rumor-centrality, which counts them, is not maximum likelihood.',
      );
    }
    const supernodeLinks = (node: number): number => knowledge.supernodeLinks(node);
    return (observation) => {
      const { graph, untilMs } = observation;
      if (graph.size === Infinity && untilMs === Infinity) {
        throw new EstimatorError('A spread on an infinite tree has no end to count up to. Stop it with --until.');
      }
      const lastStep = Math.floor(untilMs / step.ms);
      const reportSteps = stepsByReporter(observation, step.ms, lastStep);
      if (!reportSteps) return NO_ANSWER;
      const counts = new SpreadCounter({ graph, reportSteps, lastStep, supernodeLinks }).bySource();
      return { nodes: [...counts.keys()], scores: Array.from(counts.values(), logOf) };
    };
  },
};

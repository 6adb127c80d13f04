// A user's estimator may sort or overwrite whatever it is given, so it gets copies, and its answers are checked.

import type { Estimator, Knowledge, Suspects, Trainer } from '../../supernode/estimator.js';
import { EstimatorError } from '../../supernode/estimator.js';
import type { Observation } from '../../supernode/observation.js';
import { type Graph, Topology } from '../../topologies/graph.js';
import { once } from '../support/once.js';

/** The same estimator, unable to harm the others or the scores. */
export function guarded(estimator: Estimator): Estimator {
  const { name, needsAllTimestamps, givesProbabilities, training } = estimator;
  return {
    name,
    needsAllTimestamps,
    givesProbabilities,
    reportsNeeded:
      estimator.reportsNeeded &&
      ((knowledge, model) => Number(estimator.reportsNeeded?.(copyOfKnowledge(knowledge), model))),
    objection: (knowledge) => estimator.objection(copyOfKnowledge(knowledge)),
    training: training && {
      version: training.version,
      train(knowledge, trainer) {
        const own = copyOfKnowledge(knowledge);
        const simulate: Trainer['simulate'] = async (...range) =>
          (await trainer.simulate(...range)).map(({ observation, source }) => ({
            observation: copyOfObservation(observation, own),
            source,
          }));
        return training.train(own, { ...trainer, simulate });
      },
    },
    prepare(knowledge, model) {
      const own = copyOfKnowledge(knowledge);
      const estimate = estimator.prepare(own, model);
      return (observation, random) => {
        const suspects = estimate(copyOfObservation(observation, own), random);
        checkSuspects(estimator, suspects, observation);
        return suspects;
      };
    },
  };
}

/** An infinite tree numbers its nodes as it is walked, so all estimators must walk the same one. */
function copyOfGraph(graph: Graph): Graph {
  if (graph instanceof Topology) {
    return new Topology({
      labels: [...graph.labels],
      dialers: graph.dialers.slice(),
      listeners: graph.listeners.slice(),
    });
  }
  return { size: graph.size, degree: (node) => graph.degree(node), neighbours: (node) => [...graph.neighbours(node)] };
}

function copyOfKnowledge({ graph, ...rest }: Knowledge): Knowledge {
  const copies = Object.entries(rest).map(([key, value]) => [
    key,
    typeof value === 'function' ? value : structuredClone(value),
  ]);
  return { ...Object.fromEntries(copies), graph: copyOfGraph(graph) };
}

function copyOfObservation(observation: Observation, own: Knowledge): Observation {
  const { graph, earlier, ...data } = observation;
  const copy = { ...structuredClone(data), graph: graph instanceof Topology ? own.graph : copyOfGraph(graph) };
  if (!earlier) return copy;
  // A large wallet is copied only for an estimator that reads it.
  const get = once(() => earlier.map((each) => copyOfObservation(each, own)));
  return Object.defineProperty(copy, 'earlier', { get, enumerable: true });
}

function checkSuspects({ name, givesProbabilities }: Estimator, suspects: Suspects, { tx, graph }: Observation): void {
  const refuse = (fault: string): EstimatorError => new EstimatorError(`${name}, on transaction ${tx}: ${fault}.`);
  if (suspects?.nodes?.length === undefined || suspects.nodes.length !== suspects.scores?.length) {
    throw refuse('it must return { nodes, scores }, two lists of one length');
  }
  const nodes = Array.from(suspects.nodes);
  const scores = Array.from(suspects.scores);
  if (!nodes.every((node) => Number.isInteger(node) && node >= 0 && node < graph.size)) {
    throw refuse('it named a node that the graph does not have');
  }
  if (new Set(nodes).size < nodes.length) throw refuse('it named a node twice');
  if (scores.some((score) => typeof score !== 'number' || Number.isNaN(score))) throw refuse('a score is not a number');
  if (!givesProbabilities || scores.length === 0) return;
  const total = scores.reduce((sum, score) => sum + score, 0);
  const negative = scores.find((score) => score < 0);
  if (negative !== undefined) throw refuse(`its probabilities must be 0 or more, but one is ${negative}`);
  if (Math.abs(total - 1) > 1e-4) throw refuse(`its probabilities must sum to 1, but sum to ${total}`);
}

import { type Estimator, EstimatorError, type Knowledge } from '../../supernode/estimator.js';
import { type Observation, SUPERNODE } from '../../supernode/observation.js';
import { adversaryOf } from '../../supernode/profile.js';
import { Topology } from '../../topologies/graph.js';
import { InfiniteTree } from '../../topologies/infinite-tree.js';
import { isBuiltIn } from '../experiment/abilities.js';
import { type Experiment, isIdeal, type Population, thetaOf } from '../experiment/experiment.js';
import { knownGraph } from '../experiment/known-graph.js';
import { isWatched } from '../experiment/targets.js';
import type { Sighting } from '../experiment/trial.js';
import { type EstimatorChoice, resolveEstimators } from '../scenario/estimators.js';
import { expectedGrid, type Grid } from './grid.js';

/** What the adversary knows of a run. */
export function knowledgeOf(
  experiment: Experiment,
  grid: Grid = expectedGrid(experiment),
  notice: (message: string) => void = () => {},
): Knowledge {
  const { setup, population } = experiment;
  const { policies, timing } = setup;
  const adversary = adversaryOf(setup);
  const { knowsStart, knownLinks, supernode, probes, spies, snapshotAtMs, furtherLinks } = adversary;
  const [{ name, params }] = policies;
  const theta = thetaOf(setup);
  const supernodeLinks = (node: number): number =>
    population ? Math.max(0, population.supernodeLinks[node] - furtherLinks.length) : theta;
  return {
    graph: population
      ? knownGraph(population, knownLinks, setup.seed)
      : new InfiniteTree(setup.infiniteDegree as number),
    allLinksKnown: knownLinks >= 1,
    startKnown: knowsStart,
    adversary: adversary.name,
    evidence: { supernode: !!supernode, spies: !!spies, timestamps: snapshotAtMs === undefined },
    spiesDrop: spies?.drop,
    probes,
    supernodeLinks,
    furtherLinks: furtherLinks.length,
    isWatched: (node) => (population ? isWatched(population, adversary, node) : theta > 0),
    allTimestamps:
      setup.allTimestamps ||
      (theta === 1 && (adversary.acts || !population?.supernodeLinks.some((links) => links > 1))),
    builtIn: policies.length === 1 && isBuiltIn(policies[0]) ? { name, params } : undefined,
    scaleMs: timing.scaleMs,
    idealNetwork: isIdeal(experiment),
    step: timing.stepMs === undefined ? undefined : { ms: timing.stepMs, ...grid },
    notice,
  };
}

const NEEDS_ALL_TIMESTAMPS =
  "it needs all θ timestamps, and the run kept only each server's first. Repeat the run with --all-timestamps.";

export function objectionTo(estimator: Estimator, knowledge: Knowledge): string | undefined {
  const lacksTimestamps = estimator.needsAllTimestamps && knowledge.evidence.supernode && !knowledge.allTimestamps;
  const reason = estimator.objection(knowledge) ?? (lacksTimestamps ? NEEDS_ALL_TIMESTAMPS : undefined);
  return reason && `${estimator.name} does not fit: ${reason}`;
}

export function requireFit(estimators: readonly Estimator[], knowledge: Knowledge): void {
  const objections = estimators.flatMap((estimator) => objectionTo(estimator, knowledge) ?? []);
  if (objections.length > 0) throw new EstimatorError(objections.join('\n'));
}

/** Refuses, before a run starts, an estimator that could not score it. */
export function checkEstimators(choices: readonly EstimatorChoice[], experiment: Experiment): void {
  requireFit(resolveEstimators(choices), knowledgeOf(experiment));
}

const trueGraphs = new WeakMap<Population, Topology>();

/** A spy knows who dialled on its own links, however little it knows of the graph. */
function directionsOf(nodes: Int32Array, heardBy: Int32Array, population: Population): Uint8Array {
  if (!trueGraphs.has(population)) trueGraphs.set(population, new Topology(population));
  const { offsets, targets, outbound } = trueGraphs.get(population) as Topology;
  const dialled = new Uint8Array(nodes.length);
  for (let report = 0; report < nodes.length; report++) {
    if (heardBy[report] === SUPERNODE) continue;
    const end = offsets[nodes[report] + 1];
    for (let arc = offsets[nodes[report]]; arc < end; arc++) {
      if (targets[arc] === heardBy[report]) dialled[report] = outbound[arc];
    }
  }
  return dialled;
}

export function observationOf(sighting: Sighting, experiment: Experiment, knowledge: Knowledge): Observation {
  const { tx, txid, nodes, timesMs, heardBy, spies, untilMs, parents, startMs } = sighting;
  const { infiniteDegree, until, viaUnrecorded, messagesUnrecorded } = experiment.setup;
  // Training for such a record must not see more than the record holds.
  const via = viaUnrecorded ? undefined : sighting.via;
  const messages = messagesUnrecorded ? undefined : sighting.messages;
  const outbound = heardBy && experiment.population && directionsOf(nodes, heardBy, experiment.population);
  const graph = infiniteDegree === undefined ? knowledge.graph : new InfiniteTree(infiniteDegree, parents);
  const observation = { tx, txid, graph, nodes, timesMs, heardBy, via, outbound, spies, untilMs, messages };
  if (knowledge.startKnown) {
    const batches = messages?.batches.map((batch) => batch?.map((otherMs) => otherMs - startMs)) ?? [];
    return { ...observation, messages: messages && { ...messages, batches } };
  }
  const { step } = knowledge;
  const firstMs = timesMs[0] ?? messages?.timesMs[0] ?? 0;
  const originMs = step?.firstReportsOnGrid ? Math.round(firstMs / step.ms) * step.ms : firstMs;
  // A stop at a set time after the start would tell when the start was.
  const endMs = until.kind === 'time' ? (timesMs.at(-1) ?? 0) : untilMs;
  const shifted = (times: Float64Array): Float64Array => times.map((timeMs) => timeMs - originMs);
  return {
    ...observation,
    timesMs: shifted(timesMs),
    untilMs: endMs - originMs,
    messages: messages && {
      ...messages,
      timesMs: shifted(messages.timesMs),
      batches: messages.batches.map(() => undefined),
    },
  };
}

import { randomStream } from '../../node/random/random.js';
import type { Estimate, Estimator, Knowledge, Suspects } from '../../supernode/estimator.js';
import { firstTimestamp, firstTimestampRaw, firstTimestampStrict } from '../../supernode/estimators/first-timestamp.js';
import type { Observation } from '../../supernode/observation.js';
import { NO_ANSWER } from '../../supernode/suspects.js';
import type { Experiment, RunnableExperiment } from '../experiment/experiment.js';
import { Redials } from '../experiment/redials.js';
import type { Sighting } from '../experiment/trial.js';
import { type EstimatorChoice, isBuiltIn, resolveEstimators } from '../scenario/estimators.js';
import { keepingNotices, type Reporter, SILENT } from '../support/reporter.js';
import { expectedGrid, type Grid } from './grid.js';
import { knowledgeOf, observationOf, requireFit } from './knowledge.js';
import { modelFor, type TrainingOptions } from './training.js';
import { guarded } from './user-estimator.js';

/** These never look at the graph. */
const FIRST_TIMESTAMPS = [firstTimestamp, firstTimestampRaw, firstTimestampStrict];

/** What the estimators made of one transaction. */
export interface Estimation {
  readonly sighting: Sighting;
  /** On an infinite tree, the suspects' numbers mean something only in this observation's graph. */
  readonly observation: Observation;
  /** In the order of the set's estimators. */
  readonly suspects: readonly Suspects[];
}

export interface SetRecipe {
  readonly experiment: Experiment;
  readonly grid: Grid;
  readonly names: readonly string[];
  readonly models: readonly unknown[];
}

/** The estimators, prepared for the graph as it is at one time. */
interface View {
  readonly experiment: Experiment;
  readonly knowledge: Knowledge;
  readonly estimates: readonly Estimate[];
}

/** Views are kept for the next wallet while their graphs have fewer links than this in all. */
const MOST_KEPT_LINKS = 4_000_000;

/** Estimators that are ready for one experiment. */
export class EstimatorSet {
  readonly experiment: Experiment;
  readonly grid: Grid;
  readonly estimators: readonly Estimator[];
  readonly models: readonly unknown[];
  readonly knowledge: Knowledge;
  readonly #first: View;
  readonly #redials: Redials | undefined;
  /** Per round of one cohort. */
  #later = { cohort: 0, views: new Map<number, View>() };

  constructor(
    experiment: Experiment,
    grid: Grid,
    estimators: readonly Estimator[],
    models: readonly unknown[],
    notice: Knowledge['notice'],
  ) {
    this.experiment = { setup: experiment.setup, population: experiment.population };
    this.grid = grid;
    this.estimators = estimators;
    this.models = models;
    this.#first = this.#viewOf(this.experiment, keepingNotices({ ...SILENT, notice }).notice);
    this.knowledge = this.#first.knowledge;
    const readsGraph = estimators.some((each) => !FIRST_TIMESTAMPS.includes(each));
    this.#redials = readsGraph ? Redials.of(experiment) : undefined;
  }

  /** The set as data that can cross to a thread. Only built-in estimators can. */
  get recipe(): SetRecipe {
    const { experiment, grid, models } = this;
    return { experiment, grid, models, names: this.estimators.map(({ name }) => name) };
  }

  /** The same estimators and models, for floods that stop once no further report could change whom they name. */
  stoppedEarly(): EstimatorSet {
    const { experiment, grid, estimators, models, knowledge } = this;
    const needs = estimators.map(
      (each, place) => each.reportsNeeded?.(knowledge, models[place]) ?? knowledge.graph.size,
    );
    const count = Math.max(...needs);
    if (!(Number.isInteger(count) && count >= 1 && count < knowledge.graph.size)) return this;
    const setup = { ...experiment.setup, until: { kind: 'reports', count } as const };
    return new EstimatorSet({ ...experiment, setup }, grid, estimators, models, knowledge.notice);
  }

  observe(sighting: Sighting): Observation {
    const { experiment, knowledge } = this.#viewAt(sighting.tx);
    return observationOf(sighting, experiment, knowledge);
  }

  /** `earlier` are the observations of the same wallet's transactions before this one. */
  estimate(sighting: Sighting, earlier?: readonly Observation[]): Estimation {
    const observation = { ...this.observe(sighting), ...(earlier && { earlier }) };
    // With nothing heard, the one listed node of an infinite tree is the source.
    const blank = !this.experiment.population && sighting.nodes.length === 0;
    const { estimates } = this.#viewAt(sighting.tx);
    const suspects = this.estimators.map((estimator, place) => {
      if (blank) return NO_ANSWER;
      const random = randomStream(this.experiment.setup.seed, 'estimator', estimator.name, sighting.tx);
      return estimates[place](observation, random);
    });
    return { sighting, observation, suspects };
  }

  /** The adversary knows as much of the links that senders redial as of any others. */
  #viewAt(tx: number): View {
    const round = this.#redials?.cohorts.roundOf(tx);
    if (!this.#redials || !round || round.number === 0) return this.#first;
    if (this.#later.cohort !== round.cohort) this.#later = { cohort: round.cohort, views: new Map() };
    const { views } = this.#later;
    const view = views.get(round.number) ?? this.#viewOf(this.#redials.experimentIn(round), this.knowledge.notice);
    if (views.size * Number(this.experiment.population?.dialers.length) < MOST_KEPT_LINKS)
      views.set(round.number, view);
    return view;
  }

  #viewOf(experiment: Experiment, notice: Knowledge['notice']): View {
    const knowledge = knowledgeOf(experiment, this.grid, notice);
    const estimates = this.estimators.map((estimator, place) => estimator.prepare(knowledge, this.models[place]));
    return { experiment, knowledge, estimates };
  }
}

export interface PrepareOptions extends TrainingOptions {
  /** What the run's reports showed. The default is what its experiment leads one to expect. */
  readonly grid?: Grid;
}

/**
 * Checks that the estimators fit, and trains those that learn.
 * An estimator whose training is interrupted is left out, with a notice.
 */
export async function prepareEstimators(
  experiment: Experiment & Partial<RunnableExperiment>,
  choices: readonly EstimatorChoice[],
  { grid = expectedGrid(experiment), ...options }: PrepareOptions,
  reporter: Reporter,
): Promise<EstimatorSet> {
  const { notice } = keepingNotices(reporter);
  const knowledge = knowledgeOf(experiment, grid, notice);
  const wanted = resolveEstimators(choices).map((estimator) => (isBuiltIn(estimator) ? estimator : guarded(estimator)));
  requireFit(wanted, knowledge);
  const models = new Map<Estimator, unknown>();
  for (const estimator of wanted) {
    try {
      models.set(estimator, await modelFor(estimator, experiment, knowledge, options, reporter));
    } catch (error) {
      if (!reporter.signal.aborted || error !== reporter.signal.reason) throw error;
      notice(`${estimator.name} is left out, because its training was interrupted.`);
    }
  }
  return new EstimatorSet(experiment, grid, [...models.keys()], [...models.values()], notice);
}

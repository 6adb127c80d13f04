import { randomStream } from '../../node/random.js';
import {
  type Estimate,
  type Estimator,
  EstimatorError,
  type Setting,
  type Suspects,
} from '../../supernode/estimator.js';
import { NO_ANSWER } from '../../supernode/estimators/reports.js';
import type { Observation } from '../../supernode/observation.js';
import type { Design, Experiment } from '../experiment/experiment.js';
import type { Sighting } from '../experiment/trial.js';
import type { Reporter } from '../reporter.js';
import { expectedGrid, type Grid } from './grid.js';
import { type EstimatorChoice, isBuiltIn, resolveEstimators } from './registry.js';
import { observationOf, requireFit, settingFor } from './setting.js';
import { modelFor, type TrainingOptions } from './training.js';

/** What the estimators made of one transaction. */
export interface Estimation {
  readonly sighting: Sighting;
  /** On an infinite tree, the suspects' numbers mean something only in this observation's graph. */
  readonly observation: Observation;
  /** In the order of the set's estimators. */
  readonly suspects: readonly Suspects[];
}

/** Estimators that are ready for one experiment. */
export class EstimatorSet {
  readonly design: Design;
  readonly grid: Grid;
  readonly estimators: readonly Estimator[];
  readonly models: readonly unknown[];
  readonly setting: Setting;
  readonly #estimates: readonly Estimate[];

  constructor(
    design: Design,
    grid: Grid,
    estimators: readonly Estimator[],
    models: readonly unknown[],
    notice: Setting['notice'],
  ) {
    this.design = { setup: design.setup, population: design.population };
    this.grid = grid;
    this.estimators = estimators;
    this.models = models;
    this.setting = settingFor(design, grid, onceEach(notice));
    this.#estimates = estimators.map((estimator, place) => estimator.prepare(this.setting, models[place]));
  }

  observe(sighting: Sighting): Observation {
    return observationOf(sighting, this.design, this.setting);
  }

  estimate(sighting: Sighting): Estimation {
    const observation = this.observe(sighting);
    // With nothing heard, the one listed node of an infinite tree is the source.
    const blank = !this.design.population && sighting.nodes.length === 0;
    const suspects = this.estimators.map((estimator, place) => {
      if (blank) return NO_ANSWER;
      const random = randomStream(this.design.setup.seed, 'estimator', estimator.name, sighting.tx);
      const found = this.#estimates[place](observation, random);
      if (!isBuiltIn(estimator)) checkSuspects(estimator, found, observation);
      return found;
    });
    return { sighting, observation, suspects };
  }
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
  if (scores.some((score) => score < 0) || Math.abs(total - 1) > 1e-4) {
    throw refuse(`its probabilities must be 0 or more and sum to 1, but sum to ${total}`);
  }
}

function onceEach(notice: (message: string) => void): (message: string) => void {
  const given = new Set<string>();
  return (message) => {
    if (!given.has(message)) notice(message);
    given.add(message);
  };
}

export interface PrepareOptions extends TrainingOptions {
  /** What the run's reports showed. The default is what its design leads one to expect. */
  readonly grid?: Grid;
}

/**
 * Checks that the estimators fit, and trains those that learn.
 * An estimator whose training is interrupted is left out, with a notice.
 */
export async function prepareEstimators(
  experiment: Design & Partial<Pick<Experiment, 'programs'>>,
  choices: readonly EstimatorChoice[],
  { grid = expectedGrid(experiment), ...options }: PrepareOptions,
  reporter: Reporter,
): Promise<EstimatorSet> {
  const notice = onceEach((message) => reporter.notice(message));
  const setting = settingFor(experiment, grid, notice);
  const wanted = resolveEstimators(choices);
  requireFit(wanted, setting);
  const models = new Map<Estimator, unknown>();
  for (const estimator of wanted) {
    try {
      models.set(estimator, await modelFor(estimator, experiment, setting, options, reporter));
    } catch (error) {
      if (!reporter.signal.aborted || error !== reporter.signal.reason) throw error;
      notice(`${estimator.name} is left out, because its training was interrupted.`);
    }
  }
  return new EstimatorSet(experiment, grid, [...models.keys()], [...models.values()], notice);
}

import { builtInEstimators } from '../../supernode/estimators/index.js';
import { earliestReports } from '../../supernode/observation.js';
import { estimationFrom, estimationJob, type ThreadEstimate } from '../estimation/estimate-all.js';
import {
  type Estimation,
  type EstimatorSet,
  type PrepareOptions,
  prepareEstimators,
  type SetRecipe,
} from '../estimation/estimator-set.js';
import type { Grid } from '../estimation/grid.js';
import { knowledgeOf, objectionTo } from '../estimation/knowledge.js';
import type { Experiment } from '../experiment/experiment.js';
import type { Case, Sighting } from '../experiment/trial.js';
import { RunScores } from '../scoring/run-scores.js';
import { reviveError } from '../support/errors.js';
import type { Reporter } from '../support/reporter.js';
import { ThreadedJob } from '../support/threads.js';
import { rowOf } from './describe.js';
import type { ScoreRow, Selection } from './protocol.js';

/** The names of the built-in estimators that can work on this experiment. */
export function fittingEstimators(experiment: Experiment, grid?: Grid): string[] {
  const knowledge = knowledgeOf(experiment, grid);
  return builtInEstimators.filter((estimator) => !objectionTo(estimator, knowledge)).map(({ name }) => name);
}

/** One estimator and its score so far. It works on another thread, since this one may be timing a network. */
export class LiveEstimator {
  readonly set: EstimatorSet;
  readonly reportsNeeded: number;
  readonly #job: ThreadedJob<SetRecipe, Sighting, ThreadEstimate | Estimation>;
  readonly #scores: RunScores;
  #counted = 0;

  static async prepare(
    experiment: Experiment,
    name: string,
    reporter: Reporter,
    options: PrepareOptions = {},
  ): Promise<LiveEstimator> {
    const set = await prepareEstimators(experiment, [name], options, reporter);
    reporter.signal.throwIfAborted();
    return new LiveEstimator(set);
  }

  private constructor(set: EstimatorSet) {
    this.set = set;
    this.reportsNeeded = set.estimators[0].reportsNeeded?.(set.knowledge) ?? Number.POSITIVE_INFINITY;
    this.#job = new ThreadedJob(estimationJob, set.recipe);
    this.#scores = new RunScores(set);
  }

  get name(): string {
    return this.set.estimators[0].name;
  }

  get counted(): number {
    return this.#counted;
  }

  /** The time up to which it reads a sighting. While it needs more reports, that is after the sighting's end. */
  readsUntilMs(sighting: Sighting): number {
    const { untilMs } = earliestReports(sighting, this.reportsNeeded);
    if (untilMs === sighting.untilMs) return Number.POSITIVE_INFINITY;
    // A report in the same step is a tie.
    return untilMs + (this.set.experiment.setup.timing.stepMs ?? 0) / 2;
  }

  /** Whether later reports could not change whom it names. */
  hasEnough(sighting: Sighting): boolean {
    return this.readsUntilMs(sighting) < sighting.untilMs;
  }

  async estimate(sightings: readonly Sighting[]): Promise<Estimation[]> {
    const { results, error } = await this.#job.run(sightings);
    if (error) throw reviveError(error);
    return results.map((found, place) => estimationFrom(this.set, sightings[place], found));
  }

  /** Adds to the score. One call must end before the next. */
  async count(cases: readonly Case[]): Promise<void> {
    const estimations = await this.estimate(cases.map(({ sighting }) => sighting));
    estimations.forEach((estimation, place) => {
      // A score may span several records, each numbered from 0, and its interval needs numbers that rise.
      const sighting = { ...estimation.sighting, tx: this.#counted++ };
      this.#scores.add({ ...estimation, sighting }, cases[place].truth);
    });
  }

  row(selection: Selection, distorted: boolean, clicked = 0): ScoreRow {
    return rowOf(this.set.experiment.setup, selection, this.#scores.soFar(), distorted, clicked);
  }
}

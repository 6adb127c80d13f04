import { builtInEstimators } from '../../supernode/estimators/index.js';
import { type Estimation, type EstimatorSet, prepareEstimators } from '../estimation/estimator-set.js';
import type { Grid } from '../estimation/grid.js';
import type { SetRecipe } from '../estimation/job.js';
import { settingFor } from '../estimation/setting.js';
import type { Design } from '../experiment/experiment.js';
import type { Sighting, Truth } from '../experiment/trial.js';
import type { Reporter } from '../reporter.js';
import { Scoreboard } from '../scoring/scoreboard.js';
import type { RunSummary } from '../scoring/summary.js';
import { runInThread } from '../threads/pool.js';
import { type Shared, share } from '../threads/shared.js';

/** A transaction that is over. A record may lack its truth. */
export interface Case {
  readonly sighting: Sighting;
  readonly truth: Truth | undefined;
}

/** The names of the built-in estimators that can work on this design. */
export function fittingEstimators(design: Design, grid?: Grid): string[] {
  const setting = settingFor(design, grid);
  return builtInEstimators.filter((estimator) => !estimator.objection(setting)).map(({ name }) => name);
}

/** One estimator and its score so far. It works on another thread, since this one may be timing a network. */
export class Judge {
  readonly set: EstimatorSet;
  readonly #recipe: Shared<SetRecipe>;
  readonly #scoreboard: Scoreboard;
  readonly #reporter: Reporter;
  #counted = 0;

  static async prepare(design: Design, name: string, reporter: Reporter, grid?: Grid): Promise<Judge> {
    const set = await prepareEstimators(design, [name], { grid }, reporter);
    reporter.signal.throwIfAborted();
    return new Judge(set, reporter);
  }

  private constructor(set: EstimatorSet, reporter: Reporter) {
    const { design, grid, models } = set;
    this.set = set;
    this.#recipe = share({ design, grid, models, names: [this.name] });
    this.#scoreboard = new Scoreboard(set);
    this.#reporter = reporter;
  }

  get name(): string {
    return this.set.estimators[0].name;
  }

  get counted(): number {
    return this.#counted;
  }

  async estimate(sightings: readonly Sighting[]): Promise<Estimation[]> {
    const { suspects, notices } = await runInThread('estimateBatch', { recipe: this.#recipe, sightings });
    for (const notice of notices) this.#reporter.notice(notice);
    return sightings.map((sighting, place) => ({
      sighting,
      observation: this.set.observe(sighting),
      suspects: suspects[place],
    }));
  }

  /** Adds to the score. One call must end before the next. */
  async count(cases: readonly Case[]): Promise<void> {
    const estimations = await this.estimate(cases.map(({ sighting }) => sighting));
    estimations.forEach((estimation, place) => {
      // A score may span several records, each numbered from 0, and its interval needs numbers that rise.
      const sighting = { ...estimation.sighting, tx: this.#counted++ };
      this.#scoreboard.add({ ...estimation, sighting }, cases[place].truth);
    });
  }

  summary(): RunSummary {
    return this.#scoreboard.summary();
  }
}

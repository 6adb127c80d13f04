import { join } from 'node:path';
import { type Broadcast, Draws } from '../../experiment/draws.js';
import type { RunnableExperiment } from '../../experiment/experiment.js';
import type { Trial } from '../../experiment/trial.js';
import { claimDirectory } from '../../record/directory.js';
import type { SocketFacts } from '../../record/format.js';
import { execute } from '../../run/execute.js';
import type { TrialOptions } from '../../runtimes/index.js';
import { Channel } from '../../support/async.js';
import { InputError, RunError } from '../../support/errors.js';
import { type Reporter, SILENT } from '../../support/reporter.js';
import type { Variant } from './menu.js';

const MADE_BY_DEMO =
  'earshot demo made this record. Its command gives the same setting, but not the same transactions, count or load.';
const CLICKED =
  'The presenter chose some of the sources, or sent several from one wallet, so they are not a uniform sample.';
const STOPPED_EARLY =
  "The last transactions were stopped once the page's estimator had answered, each at its until_ms. " +
  'An estimator that reads later reports has less to go on for those.';

/** From one change of the network to the next. A record holds one setting, so each round has its own. */
export class Round {
  readonly variant: Variant;
  readonly experiment: RunnableExperiment;
  /** The latest, while the round lasts. */
  facts: SocketFacts | undefined;
  /** The record holds transactions that did not run their course. */
  stoppedEarly = false;
  readonly #draws: Draws;
  readonly #folder: () => string;
  readonly #fail: (error: unknown) => void;
  readonly #trials = new Channel<Trial>();
  #execution: Promise<unknown> | undefined;
  #clicked = false;
  #sent = 0;
  #recorded: Promise<unknown> = Promise.resolve();
  #lostOne = false;

  /** `folder` is asked for at the first transaction: a round without one leaves nothing on disk. */
  constructor(variant: Variant, number: number, folder: () => string, fail: (error: unknown) => void) {
    const { setup } = variant.experiment;
    this.variant = variant;
    // Seeds of its own, or an audience could learn the senders from an earlier round.
    const seeds = { drawSeed: `${setup.drawSeed}/demo/${number}`, relaySeed: `${setup.relaySeed}/demo/${number}` };
    this.experiment = { ...variant.experiment, setup: { ...setup, ...seeds } };
    this.#draws = new Draws(this.experiment);
    this.#folder = folder;
    this.#fail = fail;
  }

  /** Policy time until the next automatic transaction. */
  get gapMs(): number {
    return this.#draws.gapMs(this.#sent, this.experiment.setup.rate as number);
  }

  draw(source: number | undefined): Broadcast {
    if (source !== undefined && !this.#draws.honest.includes(source)) {
      const exists = source < this.variant.experiment.population.labels.length;
      throw new InputError(
        exists ? 'That node is a spy or swallows transactions. Choose another.' : 'There is no such node.',
      );
    }
    this.#execution ??= this.#execute().catch(this.#fail);
    return this.#draws.broadcast(this.#sent++, source);
  }

  /**
   * Records transactions in the order drawn.
   * It keeps none after one that was lost: those would be the quick ones, and no fair sample.
   */
  record(ending: Promise<Trial | undefined>, clicked: boolean): void {
    this.#clicked ||= clicked;
    this.#recorded = Promise.all([ending, this.#recorded]).then(([trial]) => {
      this.#lostOne ||= trial === undefined;
      if (trial && !this.#lostOne) this.#trials.push(trial);
    });
  }

  /** Resolves once the record is closed. Every ending must have been told. */
  async finish(problem?: string): Promise<void> {
    await this.#recorded;
    this.#trials.end(problem && new RunError(problem));
    await this.#execution;
  }

  /** The page does the scoring, so the run names no estimator. Stopping the demo ends a round in good order. */
  #execute(): Promise<unknown> {
    const { scenario, notices } = this.variant;
    const run = {
      scenario: { ...scenario, out: this.#folder() },
      experiment: this.experiment,
      notices: [MADE_BY_DEMO, ...notices],
    };
    return execute(run, SILENT, {
      estimators: [],
      trials: (_, options, reporter) => this.#yieldTrials(options, reporter),
    });
  }

  async *#yieldTrials({ onFacts }: TrialOptions, reporter: Reporter): AsyncGenerator<Trial> {
    const update = (): void => {
      if (this.#clicked) reporter.notice(CLICKED);
      if (this.stoppedEarly) reporter.notice(STOPPED_EARLY);
      if (this.facts) onFacts?.(this.facts);
    };
    try {
      for await (const trial of this.#trials) {
        update();
        yield trial;
      }
    } finally {
      update();
    }
  }
}

/** The demo's folder, which holds a record for each round. */
export class DemoFolder {
  readonly records: string[] = [];
  #directory: string | undefined;

  /** A folder that was asked for is claimed at once, so that a bad one is refused before the talk. */
  constructor(out: string | undefined) {
    this.#directory = out === undefined ? undefined : claimDirectory(out, 'demo');
  }

  get directory(): string | undefined {
    return this.#directory;
  }

  nextRecord(policy: string): string {
    this.#directory ??= claimDirectory(undefined, 'demo');
    const name = policy.replace(/[^\w.+]+/g, '-').slice(0, 40);
    const path = join(this.#directory, `${this.records.length + 1}-${name}`);
    this.records.push(path);
    return path;
  }
}

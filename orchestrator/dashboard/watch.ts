import { adversaryOf } from '../../supernode/profile.js';
import type { RunnableExperiment } from '../experiment/experiment.js';
import type { Setup } from '../experiment/setup.js';
import type { LiveEvent } from '../experiment/trial.js';
import type { ExecuteOptions } from '../run/execute.js';
import { isEstimatorFile } from '../scenario/estimators.js';
import type { Scenario } from '../scenario/keys.js';
import type { RunSummary } from '../scoring/summary.js';
import { InputError, messageOf } from '../support/errors.js';
import type { Reporter } from '../support/reporter.js';
import { factsOf, fixedChoices, rowOf, selectionOf } from './describe.js';
import { drawingOf, layoutOf } from './drawing.js';
import { Driver, endOf, type PageEvent } from './driver.js';
import { LiveTransaction } from './live-transaction.js';
import { PageState } from './page-state.js';
import { openingPlayback } from './playback.js';
import { Scoreboard } from './score.js';
import { type PageOptions, whileServing } from './server.js';

type WatchHooks = Pick<ExecuteOptions, 'onStart' | 'onEvents' | 'onTrial' | 'onFacts'>;

/** Shows a run on the page as it goes, and its result once it is over. */
export async function watchRun(
  scenario: Scenario,
  options: PageOptions,
  terminal: Reporter,
  run: (reporter: Reporter, hooks: WatchHooks) => Promise<RunSummary>,
): Promise<RunSummary> {
  const pageState = new PageState('watch');
  const reporter = pageState.reporter(terminal);
  const watcher = new Watcher(scenario, pageState, reporter);
  const steer = (): never => {
    throw new InputError('This page only watches a run. To steer a network, use earshot demo.');
  };
  // Standard output is the run's result.
  const announce = (url: string): void => void process.stderr.write(`Watch it at ${url}\n`);
  return whileServing(pageState, { steer }, { ...options, announce }, reporter, async () => {
    const summary = await run(reporter, watcher.hooks).finally(() => watcher.stop());
    watcher.conclude(summary);
    return summary;
  });
}

class Watcher {
  readonly #scenario: Scenario;
  readonly #pageState: PageState;
  readonly #reporter: Reporter;
  #driver: Driver | undefined;
  #setup: Setup | undefined;
  #told: Promise<unknown> = Promise.resolve();

  readonly hooks: WatchHooks = {
    onStart: (experiment, directory) => this.#start(experiment, directory),
    onEvents: (events) => this.#hear(events),
    // Trials come in the order of their numbers, which tells wallets apart. Looking at each transaction in every
    // round for an earlier answer would also delay the nodes.
    onTrial: (trial) => {
      this.#driver?.score.add(LiveTransaction.ended(trial));
      this.#pass([endOf(trial)]);
    },
    onFacts: ({ fidelity, processes, speed }) => {
      const facts = this.#driver && factsOf(this.#scenario, this.#driver.score.live.set.experiment, processes);
      this.#pageState.update({ fidelity: fidelity.measured && fidelity, speed, ...(facts && { facts }) });
    },
  };

  constructor(scenario: Scenario, pageState: PageState, reporter: Reporter) {
    this.#scenario = scenario;
    this.#pageState = pageState;
    this.#reporter = reporter;
  }

  async stop(): Promise<void> {
    await this.#driver?.score.catchUp();
    await this.#told;
  }

  conclude(summary: RunSummary): void {
    const { selection, record } = this.#pageState.state;
    const distorted = summary.fidelity.verdict !== 'ok';
    const names = Object.keys(summary.estimators);
    const setup = this.#setup;
    if (setup)
      this.#pageState.score(names.map((estimator) => rowOf(setup, selectionOf(setup, estimator), summary, distorted)));
    this.#pageState.update({
      fidelity: summary.fidelity,
      selection: selection && { ...selection, estimator: names[0] },
    });
    const ending = summary.status === 'complete' ? 'The run is complete.' : (summary.problem ?? 'The run was stopped.');
    const replay = record ? ` Replay it with: earshot view ${record}` : '';
    this.#pageState.end(summary.status === 'failed' ? 'failed' : 'ended', ending + replay);
  }

  async #start(experiment: RunnableExperiment, record: string): Promise<void> {
    const { setup, population } = experiment;
    const adversary = adversaryOf(setup);
    this.#setup = setup;
    // A costly estimator would take the processor from the nodes, so those wait until the run is over.
    const name =
      this.#scenario.estimator.find(
        (candidate) => candidate.startsWith('first-timestamp') && !isEstimatorFile(candidate),
      ) ?? adversary.defaultEstimator;
    this.#pageState.update({
      facts: factsOf(this.#scenario, experiment),
      selection: selectionOf(setup, name),
      adversary,
      choices: fixedChoices(setup, []),
      record,
    });
    try {
      if (population) this.#pageState.draw(drawingOf(await layoutOf(population, this.#reporter.signal), experiment));
      const board = new Scoreboard(this.#pageState, this.#reporter);
      this.#driver = new Driver(this.#pageState, await board.open(experiment, selectionOf(setup, name)));
      board.show([this.#driver.score]);
    } catch (error) {
      if (!this.#reporter.signal.aborted) this.#fail(error);
    }
  }

  #hear(events: readonly LiveEvent[]): void {
    const [driver, pageState] = [this.#driver, this.#pageState];
    if (!driver) return;
    for (const start of events.filter((event) => event.kind === 'start')) {
      driver.score.expect();
      if (!pageState.free) continue;
      pageState.update({ phase: 'ready' });
      const playback = openingPlayback(driver.score.live.set.experiment, start, 1, pageState.state.speed);
      driver.follow(start.tx, pageState.stage([playback]));
    }
    this.#pass(events);
  }

  #pass(events: readonly PageEvent[]): void {
    const told = this.#driver?.hear(events).catch((error) => this.#fail(error));
    this.#told = this.#told.then(() => told);
  }

  /** The page's trouble must not end the run. */
  #fail(error: unknown): void {
    this.#driver = undefined;
    this.#reporter.notice(`The page cannot follow this run: ${messageOf(error)}`);
  }
}

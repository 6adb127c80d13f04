import { isDeepStrictEqual } from 'node:util';
import { adversaryOf } from '../../supernode/profile.js';
import type { RunnableExperiment } from '../experiment/experiment.js';
import type { Setup } from '../experiment/setup.js';
import type { LiveEvent, Trial } from '../experiment/trial.js';
import type { ExecuteOptions } from '../run/execute.js';
import { isEstimatorFile } from '../scenario/estimators.js';
import type { Scenario } from '../scenario/keys.js';
import type { RunSummary } from '../scoring/summary.js';
import { InputError, messageOf } from '../support/errors.js';
import type { Reporter } from '../support/reporter.js';
import { factsOf, fixedChoices, rowOf, selectionOf } from './describe.js';
import { drawingOf, layoutOf } from './drawing.js';
import { LiveEstimator } from './live-estimator.js';
import { PageState } from './page-state.js';
import { answerOf, endingOf, openingPlayback } from './playback.js';
import { replayFile, savedReplay } from './replay-file.js';
import { type CommandHandler, type PageOptions, whileServing } from './server.js';

type WatchHooks = Pick<ExecuteOptions, 'onStart' | 'onEvents' | 'onTrial' | 'onFacts'>;

const SCORE_EVERY_MS = 500;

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
  const handle: CommandHandler = async ({ kind }) => {
    if (kind === 'save') return { file: await replayFile(await savedReplay(pageState.state, pageState.scenes)) };
    throw new InputError('This page only watches a run. To steer a network, use earshot demo.');
  };
  // Standard output is the run's result.
  const announce = (url: string): void => void process.stderr.write(`Watch it at ${url}\n`);
  return whileServing(pageState, handle, { ...options, announce }, reporter, async () => {
    const summary = await run(reporter, watcher.hooks).finally(() => watcher.stop());
    watcher.conclude(summary);
    return summary;
  });
}

class Watcher {
  readonly #scenario: Scenario;
  readonly #pageState: PageState;
  readonly #reporter: Reporter;
  #live: LiveEstimator | undefined;
  #setup: Setup | undefined;
  #staged: { readonly id: number; readonly tx: number; answered: boolean } | undefined;
  #unscored: Trial[] = [];
  #sent = 0;
  #timer: NodeJS.Timeout | undefined;
  #work: Promise<void> = Promise.resolve();

  readonly hooks: WatchHooks = {
    onStart: (experiment, directory) => this.#start(experiment, directory),
    onEvents: (events) => this.#hear(events),
    onTrial: (trial) => this.#take(trial),
    onFacts: ({ fidelity, processes, speed }) => {
      const facts = this.#live && factsOf(this.#scenario, this.#live.set.experiment, processes);
      this.#pageState.update({ fidelity: fidelity.measured && fidelity, speed, ...(facts && { facts }) });
    },
  };

  constructor(scenario: Scenario, pageState: PageState, reporter: Reporter) {
    this.#scenario = scenario;
    this.#pageState = pageState;
    this.#reporter = reporter;
  }

  async stop(): Promise<void> {
    clearInterval(this.#timer);
    await this.#work;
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
      this.#live = await LiveEstimator.prepare(experiment, name, this.#reporter);
      this.#showScore(this.#live);
    } catch (error) {
      if (!this.#reporter.signal.aborted) this.#fail(error);
    }
    this.#timer = setInterval(() => this.#score(), SCORE_EVERY_MS).unref();
  }

  #hear(events: readonly LiveEvent[]): void {
    const live = this.#live;
    if (!live) return;
    const starts = events.filter((event) => event.kind === 'start');
    const [start] = starts;
    this.#sent += starts.length;
    if (start && this.#pageState.free) {
      this.#pageState.update({ phase: 'ready' });
      const id = this.#pageState.stage([openingPlayback(live.set.experiment, start, this.#pageState.state.speed)]);
      this.#staged = { id, tx: start.tx, answered: false };
    }
    this.#pageState.extend(0, events);
    for (const event of events) {
      if (event.kind !== 'progress' || event.tx !== this.#staged?.tx || this.#staged.answered) continue;
      const trial = event.soFar();
      if (live.hasEnough(trial.sighting)) this.#answer(trial);
    }
  }

  #take(trial: Trial): void {
    if (!this.#live) return;
    this.#unscored.push(trial);
    if (this.#staged?.tx !== trial.sighting.tx) return;
    // The record keeps only the first transactions' spreads. The others were seen as they happened.
    const seen = this.#pageState.playbacks[0].secret?.hops;
    const hops = trial.spread ?? seen?.filter(({ timeMs }) => timeMs <= trial.sighting.untilMs);
    this.#pageState.revise(this.#staged.id, 0, endingOf(this.#live.set.experiment, trial, hops));
    this.#answer(trial);
  }

  #answer(trial: Trial): void {
    if (!this.#staged || this.#staged.answered) return;
    const { id } = this.#staged;
    this.#staged.answered = true;
    this.#queue(async (live) => this.#pageState.revise(id, 0, await answerOf(live, trial)));
  }

  #score(): void {
    const trials = this.#unscored.splice(0);
    this.#queue(async (live) => {
      if (trials.length > 0) await live.count(trials);
      this.#showScore(live);
    });
  }

  #showScore(live: LiveEstimator): void {
    const distorted = this.#pageState.state.fidelity?.verdict === 'distorted';
    const row = live.row(selectionOf(live.set.experiment.setup, live.name), distorted);
    const rows = [{ ...row, awaited: Math.max(0, this.#sent - live.counted) }];
    if (!isDeepStrictEqual(rows, this.#pageState.state.scores)) this.#pageState.score(rows);
  }

  #queue(job: (live: LiveEstimator) => Promise<void>): void {
    this.#work = this.#work.then(() => this.#live && job(this.#live)).catch((error) => this.#fail(error));
  }

  /** The page's trouble must not end the run. */
  #fail(error: unknown): void {
    this.#live = undefined;
    this.#reporter.notice(`The page cannot follow this run: ${messageOf(error)}`);
  }
}

import { InputError, messageOf } from '../errors.js';
import type { Experiment } from '../experiment/experiment.js';
import type { Trial } from '../experiment/trial.js';
import type { Reporter } from '../reporter.js';
import type { Scenario } from '../scenario/scenario.js';
import type { RunSummary } from '../scoring/summary.js';
import type { SocketFacts } from '../sockets/facts.js';
import type { LiveEvent } from '../sockets/live.js';
import { Board } from './board.js';
import { factsOf, rowOf, settingOf } from './describe.js';
import { drawingOf } from './drawing.js';
import type { PageOptions } from './flags.js';
import { Judge } from './judge.js';
import { whileServing } from './serving.js';
import { openingScript, wholeScript } from './story.js';

export interface WatchHooks {
  onStart(experiment: Experiment, directory: string): Promise<void>;
  onEvents(events: readonly LiveEvent[]): void;
  onTrial(trial: Trial): void;
  onFacts(facts: SocketFacts): void;
}

const SCORE_EVERY_MS = 500;

/** Shows a run on the page as it goes, and its result once it is over. */
export async function watchRun(
  scenario: Scenario,
  options: PageOptions,
  terminal: Reporter,
  run: (reporter: Reporter, hooks: WatchHooks) => Promise<RunSummary>,
): Promise<RunSummary> {
  const board = new Board('watch');
  const reporter = board.reporter(terminal);
  const watcher = new Watcher(scenario, board, reporter);
  const refuse = (): never => {
    throw new InputError('This page only watches a run. To steer a network, use earshot demo.');
  };
  // Standard output is the run's result.
  const announce = (url: string): void => void process.stderr.write(`Watch it at ${url}\n`);
  return whileServing(board, refuse, { ...options, announce }, reporter, async () => {
    const summary = await run(reporter, watcher.hooks).finally(() => watcher.stop());
    watcher.conclude(summary);
    return summary;
  });
}

class Watcher {
  readonly #scenario: Scenario;
  readonly #board: Board;
  readonly #reporter: Reporter;
  #judge: Judge | undefined;
  #unscored: Trial[] = [];
  #timer: NodeJS.Timeout | undefined;
  #work: Promise<void> = Promise.resolve();

  readonly hooks: WatchHooks = {
    onStart: (experiment, directory) => this.#start(experiment, directory),
    onEvents: (events) => this.#hear(events),
    onTrial: (trial) => this.#take(trial),
    onFacts: ({ fidelity, processes, speed }) => {
      const facts = this.#judge && factsOf(this.#scenario, this.#judge.set.design, processes);
      this.#board.update({ fidelity, speed, ...(facts && { facts }) });
    },
  };

  constructor(scenario: Scenario, board: Board, reporter: Reporter) {
    this.#scenario = scenario;
    this.#board = board;
    this.#reporter = reporter;
  }

  async stop(): Promise<void> {
    clearInterval(this.#timer);
    await this.#work;
  }

  conclude(summary: RunSummary): void {
    const { setting, record } = this.#board.state;
    const distorted = summary.fidelity.verdict !== 'ok';
    const names = Object.keys(summary.estimators);
    if (setting) this.#board.score(names.map((estimator) => rowOf({ ...setting, estimator }, summary, distorted)));
    this.#board.update({ fidelity: summary.fidelity, setting: setting && { ...setting, estimator: names[0] } });
    const ending = summary.status === 'complete' ? 'The run is complete.' : (summary.problem ?? 'The run was stopped.');
    const replay = record ? ` Replay it with: earshot view ${record}` : '';
    this.#board.end(summary.status === 'failed' ? 'failed' : 'ended', ending + replay);
  }

  async #start(experiment: Experiment, record: string): Promise<void> {
    const { setup, population } = experiment;
    // A costly estimator would take the processor from the nodes, so those wait until the run is over.
    const name =
      this.#scenario.estimator.find((candidate) => candidate.startsWith('first-timestamp')) ??
      (setup.adversary.kind === 'snapshot' ? 'rumor-centrality' : 'first-timestamp');
    this.#board.update({ facts: factsOf(this.#scenario, experiment), setting: settingOf(setup, name), record });
    try {
      if (population) this.#board.draw(await drawingOf(population, this.#reporter.signal));
      this.#judge = await Judge.prepare(experiment, name, this.#reporter);
    } catch (error) {
      if (!this.#reporter.signal.aborted) this.#fail(error);
    }
    this.#timer = setInterval(() => this.#score(), SCORE_EVERY_MS).unref();
  }

  #hear(events: readonly LiveEvent[]): void {
    const start = events.find((event) => event.kind === 'start');
    if (start && this.#judge && this.#board.free) {
      this.#board.update({ phase: 'ready' });
      this.#board.stage(openingScript(this.#judge.set.design, start));
    }
    this.#board.extend(events);
  }

  #take(trial: Trial): void {
    const { story } = this.#board;
    if (this.#judge) this.#unscored.push(trial);
    if (story?.tx !== trial.sighting.tx) return;
    // The record keeps only the first transactions' spreads. The others were seen as they happened.
    const hops = trial.spread ?? story.secret?.hops?.filter(({ timeMs }) => timeMs <= trial.sighting.untilMs);
    this.#queue(async (judge) => this.#board.revise(story.id, await wholeScript(judge, trial, hops)));
  }

  #score(): void {
    if (this.#unscored.length === 0) return;
    const trials = this.#unscored.splice(0);
    this.#queue(async (judge) => {
      await judge.count(trials);
      const distorted = this.#board.state.fidelity?.verdict === 'distorted';
      this.#board.score([rowOf(settingOf(judge.set.design.setup, judge.name), judge.summary(), distorted)]);
    });
  }

  #queue(job: (judge: Judge) => Promise<void>): void {
    this.#work = this.#work.then(() => this.#judge && job(this.#judge)).catch((error) => this.#fail(error));
  }

  /** The page's trouble must not end the run. */
  #fail(error: unknown): void {
    this.#judge = undefined;
    this.#reporter.notice(`The page cannot follow this run: ${messageOf(error)}`);
  }
}

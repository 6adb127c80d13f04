import { readFile } from 'node:fs/promises';
import pLimit from 'p-limit';
import { builtInEstimators } from '../../supernode/estimators/index.js';
import { adversaryOf } from '../../supernode/profile.js';
import { type Grid, observedGrid } from '../estimation/grid.js';
import { knowledgeOf, requireFit } from '../estimation/knowledge.js';
import { simulates } from '../experiment/abilities.js';
import type { Setup } from '../experiment/setup.js';
import { openStoredRun, type StoredRun } from '../record/open.js';
import { recordsIn } from '../record/records-in.js';
import { fidelityOf, runtimeOf } from '../runtimes/index.js';
import { resolveEstimators } from '../scenario/estimators.js';
import { recordedFiles } from '../scenario/recorded-files.js';
import { InputError, RunError } from '../support/errors.js';
import { save } from '../support/files.js';
import type { Reporter } from '../support/reporter.js';
import { counted, printable, quoted } from '../support/wording.js';
import { CaseFinder } from './case-finder.js';
import type { Command } from './commands.js';
import { factsOf, fixedChoices, selectionOf } from './describe.js';
import { drawingOf, layoutOf } from './drawing.js';
import { Driver, endOf } from './driver.js';
import { fittingEstimators } from './live-estimator.js';
import { LiveTransaction } from './live-transaction.js';
import { PageState } from './page-state.js';
import { openingPlayback } from './playback.js';
import type { Drawing, SavedReplay, Scene } from './protocol.js';
import { REPLAY_ELEMENT, replayFile, savedReplay } from './replay-file.js';
import { type Score, Scoreboard } from './score.js';
import { type PageOptions, printAddress, untilStopped, whileServing } from './server.js';

/** Of a larger wallet, the stage shows so many. */
const MOST_PAYMENTS = 20;

export interface ViewOptions extends PageOptions {
  readonly estimator?: string;
}

/** Replays a saved run until the reporter's signal aborts. It writes nothing into the record. */
export async function viewRun(path: string, options: ViewOptions, terminal: Reporter): Promise<void> {
  const { replay, pageState, reporter, first } = await openReplay(path, options, terminal);
  await whileServing(pageState, replay, { ...options, announce: printAddress }, reporter, async () => {
    await untilStopped(terminal.signal, () => replay.start(first));
    pageState.end('ended', 'The replay has been stopped.');
  });
}

/** Writes the replay of a saved run as one file, and returns a line that says what it holds. */
export async function exportRun(path: string, file: string, options: ViewOptions, terminal: Reporter): Promise<string> {
  if (options.port !== undefined || options.listen !== undefined) {
    throw new InputError('--export serves no page. Leave out --port and --listen.');
  }
  // Any other name could be one of the record's own files.
  if (!/\.html?$/i.test(file)) throw new InputError(`--export takes a name such as talk.html, not ${quoted(file)}.`);
  const earlier = await readFile(file, 'utf8').catch(() => undefined);
  if (earlier?.includes(REPLAY_ELEMENT)) terminal.notice(`${file} holds an earlier replay, which is replaced.`);
  else if (earlier)
    throw new InputError(`${printable(file)} exists, and is no replay. Remove it, or choose another name.`);
  const { replay, pageState, first } = await openReplay(path, options, terminal);
  const saved = await replay
    .start(first)
    .then(() => replay.saved())
    .finally(() => {
      if (terminal.signal.aborted) throw new RunError('Stopped before the replay was whole, so no file was written.');
    });
  await save(file, await replayFile(saved));
  const { transactions = 0 } = pageState.state;
  const part = saved.scenes.length < transactions ? `the first ${saved.scenes.length} of ` : '';
  return `${printable(file)} plays ${part}${counted(transactions, 'transaction')}.`;
}

async function openReplay(
  path: string,
  options: ViewOptions,
  terminal: Reporter,
): Promise<{ replay: Replay; pageState: PageState; reporter: Reporter; first: string }> {
  const inside = recordsIn(path);
  if (inside.length > 1) {
    const list = inside.map((record) => `\n  ${printable(record)}`).join('');
    throw new InputError(`${printable(path)} holds ${inside.length} records. Name one of them:${list}`);
  }
  const record = await openStoredRun(inside[0] ?? path);
  const grid = await observedGrid(record.experiment, record.sightings, record.sockets);
  const estimators = offeredEstimators(record, grid);
  const first = firstEstimator(record, grid, estimators, options.estimator);
  const pageState = new PageState('view');
  const reporter = pageState.reporter(terminal);
  return { replay: new Replay(record, grid, estimators, pageState, reporter), pageState, reporter, first };
}

/** Training would run those files, and a saved run may never name one. */
const fromFiles = (setup: Setup): string[] =>
  (['policy', 'adversary'] as const).filter((noun) => recordedFiles(setup, noun).length > 0);

/** On daemons, training needs their practice. */
function offeredEstimators({ experiment }: StoredRun, grid: Grid): string[] {
  const { setup } = experiment;
  const canTrain = simulates(setup) ? fromFiles(setup).length === 0 : Boolean(setup.practice);
  const barred = builtInEstimators.filter(({ training }) => training && !canTrain).map(({ name }) => name);
  return fittingEstimators(experiment, grid).filter((name) => !barred.includes(name));
}

function firstEstimator(record: StoredRun, grid: Grid, offered: readonly string[], asked: string | undefined): string {
  if (asked === undefined) return record.scenario.estimator.find((name) => offered.includes(name)) ?? offered[0];
  const [estimator] = resolveEstimators([asked]);
  requireFit([estimator], knowledgeOf(record.experiment, grid));
  if (offered.includes(estimator.name)) return estimator.name;
  if (!simulates(record.experiment.setup)) {
    throw new InputError(
      `This record holds no practice to train on. Run the daemons with --estimator ${estimator.name}.`,
    );
  }
  const kinds = fromFiles(record.experiment.setup);
  throw new InputError(
    `${estimator.name} must run this record's ${kinds.join(' file and ')} file. ` +
      `Use earshot estimate with --${kinds.join(' and --')}.`,
  );
}

class Replay {
  readonly #record: StoredRun;
  readonly #grid: Grid;
  readonly #estimators: readonly string[];
  readonly #pageState: PageState;
  readonly #reporter: Reporter;
  readonly #finder: CaseFinder;
  readonly #board: Scoreboard;
  /** By estimator. `whole` resolves once all of the record is scored. */
  readonly #scores = new Map<string, { readonly score: Score; readonly whole: Promise<void> }>();
  #driver!: Driver;
  #drawing: Drawing | undefined;
  readonly #inTurn = pLimit(1);

  constructor(record: StoredRun, grid: Grid, estimators: readonly string[], pageState: PageState, reporter: Reporter) {
    this.#record = record;
    this.#grid = grid;
    this.#estimators = estimators;
    this.#pageState = pageState;
    this.#reporter = reporter;
    this.#finder = new CaseFinder(record);
    this.#board = new Scoreboard(pageState, reporter);
  }

  start(estimator: string): Promise<void> {
    const { scenario, experiment, sockets, directory, transactions, status, problem, notices } = this.#record;
    this.#pageState.update({
      message: 'Laying out the graph',
      facts: factsOf(scenario, experiment, sockets?.processes),
      fidelity: fidelityOf(runtimeOf(scenario), sockets),
      adversary: adversaryOf(experiment.setup),
      choices: fixedChoices(experiment.setup, this.#estimators),
      record: directory,
      transactions,
      notices,
    });
    if (status !== 'complete') this.#reporter.notice(`This run's status is ${status}. ${problem ?? ''}`.trim());
    if (!this.#record.hasTruth) this.#reporter.notice('This record has no truth.csv, so no guess can be checked.');
    return this.#inTurn(async () => {
      const { population } = experiment;
      this.#drawing = population && drawingOf(await layoutOf(population, this.#reporter.signal), experiment);
      this.#pageState.draw(this.#drawing);
      this.#driver = new Driver(this.#pageState, await this.#choose(estimator));
      if (transactions > 0) await this.#show(0);
    });
  }

  /** The record's first transactions, or else those from the one on stage, with the score of them all. */
  async saved(): Promise<SavedReplay> {
    await this.#scores.get(this.#pageState.state.selection?.estimator ?? '')?.whole;
    return this.#inTurn(async () => {
      const state = { ...this.#pageState.state, scores: this.#board.rows };
      const { shown = 0 } = state;
      const saved = await savedReplay(state, this.#scenes(0));
      if (shown < saved.scenes.length) return saved;
      const notices = [...state.notices, `Transaction 0 of this file is transaction ${shown} of the record.`];
      return savedReplay({ ...state, notices, shown: 0 }, this.#scenes(shown));
    });
  }

  async *#scenes(first: number): AsyncGenerator<Scene> {
    const { facts, selection, adversary, fidelity } = this.#pageState.state;
    const offStage = new PageState('view');
    const driver = new Driver(offStage, this.#driver.score);
    for (let tx = first; tx < this.#record.transactions && !this.#reporter.signal.aborted; tx++) {
      await this.#play(tx, offStage, driver);
      yield { facts, selection, adversary, fidelity, drawing: this.#drawing, playbacks: offStage.playbacks };
    }
  }

  async steer(command: Command): Promise<void> {
    if (command.kind === 'automatic') return this.#pageState.update({ automatic: command.on });
    if (command.kind === 'show') {
      if (command.tx >= this.#record.transactions) throw new InputError(`There is no transaction ${command.tx}.`);
      return this.#inTurn(() => this.#show(command.tx));
    }
    const { estimator, ...others } = command.kind === 'set' ? command.change : {};
    if (!estimator || Object.keys(others).length > 0) throw new InputError('A saved run cannot be changed.');
    if (!this.#estimators.includes(estimator)) throw new InputError('That estimator is not offered for this run.');
    return this.#inTurn(async () => this.#driver.use(await this.#choose(estimator)));
  }

  async #choose(estimator: string): Promise<Score> {
    const { experiment } = this.#record;
    const selection = selectionOf(experiment.setup, estimator);
    const practice = simulates(experiment.setup) ? undefined : this.#record.practice;
    let score = this.#scores.get(estimator)?.score;
    if (!score) {
      this.#pageState.update({ phase: 'busy', message: `Preparing ${estimator}` });
      score = await this.#board
        .open(experiment, selection, { grid: this.#grid, practice })
        .finally(() => this.#pageState.update({ phase: 'ready' }));
      this.#scores.set(estimator, { score, whole: this.#count(score).catch((error) => score?.fail(error)) });
    }
    this.#pageState.update({ selection });
    this.#board.show([score]);
    return score;
  }

  #show(tx: number): Promise<void> {
    return this.#play(tx, this.#pageState, this.#driver);
  }

  /** The first transaction of a wallet is followed by the others. */
  async #play(tx: number, pageState: PageState, driver: Driver): Promise<void> {
    const { experiment, transactions } = this.#record;
    const { wallet } = experiment.setup;
    const payments = tx % wallet > 0 ? 1 : Math.min(wallet, transactions - tx, MOST_PAYMENTS);
    const cases = [await this.#finder.find(tx)];
    while (cases.length < payments) cases.push(await this.#finder.find(tx + cases.length));
    // The end of the transaction gives its source, before any page is sent a frame.
    const id = pageState.stage([openingPlayback(experiment, { ...cases[0].sighting, source: 0 }, payments)]);
    pageState.update({ shown: tx });
    for (const { sighting } of cases) driver.follow(sighting.tx, id);
    await driver.hear(cases.map(endOf));
  }

  /** Scores the whole record, while the replay goes on. */
  async #count(score: Score): Promise<void> {
    for await (const found of this.#record.cases()) {
      if (this.#reporter.signal.aborted || score.failed) return;
      score.add(LiveTransaction.ended(found));
      if (score.full) await score.catchUp();
    }
    await score.catchUp();
  }
}

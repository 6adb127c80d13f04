import { readFile } from 'node:fs/promises';
import { builtInEstimators } from '../../supernode/estimators/index.js';
import { adversaryOf } from '../../supernode/profile.js';
import { type Grid, observedGrid } from '../estimation/grid.js';
import { knowledgeOf, requireFit } from '../estimation/knowledge.js';
import { simulates } from '../experiment/abilities.js';
import type { Case } from '../experiment/trial.js';
import { openStoredRun, type StoredRun } from '../record/open.js';
import { recordsIn } from '../record/records-in.js';
import { fidelityOf, runtimeOf } from '../runtimes/index.js';
import { resolveEstimators } from '../scenario/estimators.js';
import { oneAtATime } from '../support/async.js';
import { InputError, messageOf, RunError } from '../support/errors.js';
import { save } from '../support/files.js';
import type { Reporter } from '../support/reporter.js';
import { counted, printable, quoted } from '../support/wording.js';
import { CaseFinder } from './case-finder.js';
import type { Command } from './commands.js';
import { factsOf, fixedChoices, selectionOf } from './describe.js';
import { drawingOf, layoutOf } from './drawing.js';
import { fittingEstimators, LiveEstimator } from './live-estimator.js';
import { PageState } from './page-state.js';
import { walletOf, wholePlayback } from './playback.js';
import type { Drawing, Playback, Reply, SavedReplay, Scene, ScoreRow } from './protocol.js';
import { REPLAY_ELEMENT, replayFile, savedReplay } from './replay-file.js';
import { type CommandHandler, type PageOptions, printAddress, untilStopped, whileServing } from './server.js';

/** The score is shown again after about this much work. */
const BATCH_MS = 250;
const MAX_BATCH = 2000;
/** Of a larger wallet, the stage shows so many. */
const MOST_PAYMENTS = 20;

export interface ViewOptions extends PageOptions {
  readonly estimator?: string;
}

/** Replays a saved run until the reporter's signal aborts. It writes nothing into the record. */
export async function viewRun(path: string, options: ViewOptions, terminal: Reporter): Promise<void> {
  const { replay, pageState, reporter, first } = await openReplay(path, options, terminal);
  const handle: CommandHandler = (command) => replay.handle(command);
  await whileServing(pageState, handle, { ...options, announce: printAddress }, reporter, async () => {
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

/** Training would run the record's policy file, which a saved run may never name. On daemons it needs their practice. */
function offeredEstimators({ experiment }: StoredRun, grid: Grid): string[] {
  const { setup } = experiment;
  const canTrain = simulates(setup) ? !setup.policies.some((policy) => policy.file) : Boolean(setup.practice);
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
  throw new InputError(`${estimator.name} must run this record's policy file. Use earshot estimate with --policy.`);
}

class Replay {
  readonly #record: StoredRun;
  readonly #grid: Grid;
  readonly #estimators: readonly string[];
  readonly #pageState: PageState;
  readonly #reporter: Reporter;
  readonly #finder: CaseFinder;
  readonly #prepared = new Map<string, LiveEstimator>();
  readonly #rows = new Map<string, ScoreRow>();
  #estimator = '';
  /** Per estimator: it resolves once the whole record is scored. */
  readonly #scored = new Map<string, Promise<void>>();
  #drawing: Drawing | undefined;
  #staged: { readonly id: number; readonly tx: number } | undefined;
  readonly #inTurn = oneAtATime();

  constructor(record: StoredRun, grid: Grid, estimators: readonly string[], pageState: PageState, reporter: Reporter) {
    this.#record = record;
    this.#grid = grid;
    this.#estimators = estimators;
    this.#pageState = pageState;
    this.#reporter = reporter;
    this.#finder = new CaseFinder(record);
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
      await this.#use(estimator);
      if (transactions > 0) await this.#show(0);
    });
  }

  async handle(command: Command): Promise<Reply | undefined> {
    if (command.kind === 'save') return { file: await replayFile(await this.saved()) };
    await this.#steer(command);
    return undefined;
  }

  /** The record's first transactions, or else those from the one on stage, with the score of them all. */
  async saved(): Promise<SavedReplay> {
    await this.#scored.get(this.#estimator);
    return this.#inTurn(async () => {
      const state = { ...this.#pageState.state, scores: [...this.#rows.values()] };
      const { shown = 0 } = state;
      const saved = await savedReplay(state, this.#scenes(0));
      if (shown < saved.scenes.length) return saved;
      const notices = [...state.notices, `Transaction 0 of this file is transaction ${shown} of the record.`];
      return savedReplay({ ...state, notices, shown: 0 }, this.#scenes(shown));
    });
  }

  async *#scenes(first: number): AsyncGenerator<Scene> {
    const { facts, selection, adversary, fidelity } = this.#pageState.state;
    for (let tx = first; tx < this.#record.transactions && !this.#reporter.signal.aborted; tx++) {
      yield { facts, selection, adversary, fidelity, drawing: this.#drawing, playbacks: [await this.#playbackOf(tx)] };
    }
  }

  async #steer(command: Command): Promise<void> {
    if (command.kind === 'automatic') return this.#pageState.update({ automatic: command.on });
    if (command.kind === 'show') {
      if (command.tx >= this.#record.transactions) throw new InputError(`There is no transaction ${command.tx}.`);
      return this.#inTurn(() => this.#show(command.tx));
    }
    const { estimator, ...others } = command.kind === 'set' ? command.change : {};
    if (!estimator || Object.keys(others).length > 0) throw new InputError('A saved run cannot be changed.');
    if (!this.#estimators.includes(estimator)) throw new InputError('That estimator is not offered for this run.');
    return this.#inTurn(async () => {
      await this.#use(estimator);
      if (this.#staged) this.#pageState.revise(this.#staged.id, 0, await this.#playbackOf(this.#staged.tx));
    });
  }

  async #use(name: string): Promise<void> {
    const { experiment } = this.#record;
    const practice = simulates(experiment.setup) ? undefined : this.#record.practice;
    if (!this.#prepared.has(name)) {
      this.#pageState.update({ phase: 'busy', message: `Preparing ${name}` });
      try {
        const live = await LiveEstimator.prepare(experiment, name, this.#reporter, { grid: this.#grid, practice });
        this.#prepared.set(name, live);
        const scored = this.#score(live).catch((error) => {
          this.#rows.delete(name);
          this.#pageState.score([...this.#rows.values()]);
          this.#reporter.notice(`${name} has no score: ${messageOf(error)}`);
        });
        this.#scored.set(name, scored);
      } finally {
        this.#pageState.update({ phase: 'ready' });
      }
    }
    this.#estimator = name;
    this.#pageState.update({ selection: selectionOf(experiment.setup, name) });
  }

  async #show(tx: number): Promise<void> {
    this.#staged = { id: this.#pageState.stage([await this.#playbackOf(tx)]), tx };
    this.#pageState.update({ shown: tx });
  }

  async #playbackOf(tx: number): Promise<Playback> {
    const [live, found] = [this.#prepared.get(this.#estimator) as LiveEstimator, await this.#finder.find(tx)];
    const playback = await wholePlayback(live, found, found.hops);
    const size = Math.min(this.#record.experiment.setup.wallet, this.#record.transactions - tx, MOST_PAYMENTS);
    if (size < 2 || tx % this.#record.experiment.setup.wallet > 0) return playback;
    const cases: Case[] = [found];
    while (cases.length < size) cases.push(await this.#finder.find(tx + cases.length));
    return { ...playback, wallet: await walletOf(live, size, cases) };
  }

  /** Over the whole record, while the replay goes on. */
  async #score(live: LiveEstimator): Promise<void> {
    const distorted = this.#pageState.state.fidelity?.verdict === 'distorted';
    const selection = selectionOf(this.#record.experiment.setup, live.name);
    const batch: Case[] = [];
    let size = 1;
    for await (const found of this.#record.cases()) {
      if (this.#reporter.signal.aborted) return;
      batch.push(found);
      if (batch.length < size && live.counted + batch.length < this.#record.transactions) continue;
      const startMs = performance.now();
      await live.count(batch.splice(0));
      if (performance.now() - startMs < BATCH_MS) size = Math.min(MAX_BATCH, 2 * size);
      this.#rows.set(live.name, live.row(selection, distorted));
      this.#pageState.score([...this.#rows.values()]);
    }
  }
}

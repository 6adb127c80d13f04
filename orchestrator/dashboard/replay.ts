import { builtInEstimators } from '../../supernode/estimators/index.js';
import { InputError, messageOf } from '../errors.js';
import { type Grid, observedGrid } from '../estimation/grid.js';
import { resolveEstimators } from '../estimation/registry.js';
import { requireFit, settingFor } from '../estimation/setting.js';
import { openRecord, type RunRecord } from '../record/open.js';
import type { Reporter } from '../reporter.js';
import { Board } from './board.js';
import { CaseFinder, casesOf } from './cases.js';
import type { Command } from './commands.js';
import { factsOf, rowOf, settingOf } from './describe.js';
import { drawingOf } from './drawing.js';
import type { PageOptions } from './flags.js';
import { type Case, fittingEstimators, Judge } from './judge.js';
import type { ScoreRow } from './protocol.js';
import { printAddress, untilStopped, whileServing } from './serving.js';
import { wholeScript } from './story.js';

/** The score is shown again after about this much work. */
const BATCH_MS = 250;
const MAX_BATCH = 2000;
const UNMEASURED = 'The run ended before its timing was measured, so nothing vouches for it.';

/** Replays a saved run until the reporter's signal aborts. It writes nothing into the record. */
export async function viewRun(
  path: string,
  options: PageOptions & { readonly estimator?: string },
  terminal: Reporter,
): Promise<void> {
  const record = await openRecord(path);
  const grid = await observedGrid(record.design, record.sightings, record.sockets);
  const estimators = offeredEstimators(record, grid);
  const first = firstEstimator(record, grid, estimators, options.estimator);
  const board = new Board('view');
  const reporter = board.reporter(terminal);
  const replay = new Replay(record, grid, estimators, board, reporter);
  const obey = (command: Command): Promise<void> => replay.obey(command);
  await whileServing(board, obey, { ...options, announce: printAddress }, reporter, async () => {
    await untilStopped(terminal.signal, () => replay.start(first));
    board.end('ended', 'The replay has been stopped.');
  });
}

/** Training would have to run the record's policy file, and a saved run may never name code. */
function offeredEstimators({ design }: RunRecord, grid: Grid): string[] {
  const hasFile = design.setup.policies.some((policy) => policy.file);
  const barred = builtInEstimators.filter(({ training }) => training && hasFile).map(({ name }) => name);
  return fittingEstimators(design, grid).filter((name) => !barred.includes(name));
}

function firstEstimator(record: RunRecord, grid: Grid, offered: readonly string[], asked: string | undefined): string {
  if (asked === undefined) return record.scenario.estimator.find((name) => offered.includes(name)) ?? offered[0];
  const [estimator] = resolveEstimators([asked]);
  requireFit([estimator], settingFor(record.design, grid));
  if (offered.includes(estimator.name)) return estimator.name;
  throw new InputError(`${estimator.name} must run this record's policy file. Use earshot estimate with --policy.`);
}

class Replay {
  readonly #record: RunRecord;
  readonly #grid: Grid;
  readonly #estimators: readonly string[];
  readonly #board: Board;
  readonly #reporter: Reporter;
  readonly #finder: CaseFinder;
  readonly #judges = new Map<string, Judge>();
  readonly #rows = new Map<string, ScoreRow>();
  #estimator = '';
  #tx = 0;
  #turn: Promise<unknown> = Promise.resolve();

  constructor(record: RunRecord, grid: Grid, estimators: readonly string[], board: Board, reporter: Reporter) {
    this.#record = record;
    this.#grid = grid;
    this.#estimators = estimators;
    this.#board = board;
    this.#reporter = reporter;
    this.#finder = new CaseFinder(record);
  }

  start(estimator: string): Promise<void> {
    const { scenario, design, sockets, directory, transactions, status, problem, notices } = this.#record;
    const timed = scenario.runtime !== 'virtual';
    this.#board.update({
      message: 'Laying out the graph',
      facts: factsOf(scenario, design, sockets?.processes),
      fidelity: sockets?.fidelity ?? { verdict: timed ? 'distorted' : 'ok', reasons: timed ? [UNMEASURED] : [] },
      choices: { policies: [], thetas: [], spyShares: [], estimators: this.#estimators },
      record: directory,
      transactions,
      notices,
    });
    if (status !== 'complete') this.#reporter.notice(`This run's status is ${status}. ${problem ?? ''}`.trim());
    if (!this.#record.hasTruth) this.#reporter.notice('This record has no truth.csv, so it gives no verdict.');
    return this.#inTurn(async () => {
      if (design.population) this.#board.draw(await drawingOf(design.population, this.#reporter.signal));
      await this.#use(estimator);
      if (transactions > 0) await this.#show(0);
    });
  }

  async obey(command: Command): Promise<void> {
    if (command.kind === 'automatic') return this.#board.update({ automatic: command.on });
    if (command.kind === 'show') {
      if (command.tx >= this.#record.transactions) throw new InputError(`There is no transaction ${command.tx}.`);
      return this.#inTurn(() => this.#show(command.tx));
    }
    const { estimator, ...others } = command.kind === 'set' ? command.change : {};
    if (!estimator || Object.keys(others).length > 0) throw new InputError('A saved run cannot be changed.');
    if (!this.#estimators.includes(estimator)) throw new InputError('That estimator is not offered for this run.');
    return this.#inTurn(async () => {
      await this.#use(estimator);
      const { story } = this.#board;
      if (story) this.#board.revise(story.id, await this.#script(this.#tx));
    });
  }

  #inTurn(job: () => Promise<void>): Promise<void> {
    const done = this.#turn.then(job);
    this.#turn = done.catch(() => {});
    return done;
  }

  async #use(name: string): Promise<void> {
    const { design } = this.#record;
    if (!this.#judges.has(name)) {
      this.#board.update({ phase: 'busy', message: `Preparing ${name}` });
      try {
        const judge = await Judge.prepare(design, name, this.#reporter, this.#grid);
        this.#judges.set(name, judge);
        this.#score(judge).catch((error) => {
          this.#rows.delete(name);
          this.#board.score([...this.#rows.values()]);
          this.#reporter.notice(`${name} has no score: ${messageOf(error)}`);
        });
      } finally {
        this.#board.update({ phase: 'ready' });
      }
    }
    this.#estimator = name;
    this.#board.update({ setting: settingOf(design.setup, name) });
  }

  async #show(tx: number): Promise<void> {
    this.#board.stage(await this.#script(tx));
    this.#tx = tx;
  }

  async #script(tx: number): ReturnType<typeof wholeScript> {
    const found = await this.#finder.find(tx);
    return wholeScript(this.#judges.get(this.#estimator) as Judge, found, found.hops);
  }

  /** Over the whole record, while the replay goes on. */
  async #score(judge: Judge): Promise<void> {
    const distorted = this.#board.state.fidelity?.verdict === 'distorted';
    const setting = settingOf(this.#record.design.setup, judge.name);
    const batch: Case[] = [];
    let size = 1;
    for await (const found of casesOf(this.#record)) {
      if (this.#reporter.signal.aborted) return;
      batch.push(found);
      if (batch.length < size && judge.counted + batch.length < this.#record.transactions) continue;
      const startMs = performance.now();
      await judge.count(batch.splice(0));
      if (performance.now() - startMs < BATCH_MS) size = Math.min(MAX_BATCH, 2 * size);
      this.#rows.set(judge.name, rowOf(setting, judge.summary(), distorted));
      this.#board.score([...this.#rows.values()]);
    }
  }
}

import { adversaryOf } from '../../supernode/adversaries/index.js';
import { builtInEstimators } from '../../supernode/estimators/index.js';
import { type Grid, observedGrid } from '../estimation/grid.js';
import { requireFit, settingFor } from '../estimation/setting.js';
import type { Case, Hop } from '../experiment/trial.js';
import { openStoredRun, type StoredRun } from '../record/open.js';
import { fidelityOf, runtimeOf } from '../runtimes/index.js';
import { resolveEstimators } from '../scenario/estimators.js';
import { oneAtATime } from '../support/async.js';
import { InputError, messageOf } from '../support/errors.js';
import type { Reporter } from '../support/reporter.js';
import { factsOf, selectionOf } from './describe.js';
import { drawingOf } from './drawing.js';
import { fittingEstimators, LiveEstimator } from './live-estimator.js';
import { PageState } from './page-state.js';
import { wholePlayback } from './playback.js';
import type { ScoreRow } from './protocol.js';
import { type Command, type PageOptions, printAddress, untilStopped, whileServing } from './server.js';

/** The score is shown again after about this much work. */
const BATCH_MS = 250;
const MAX_BATCH = 2000;

/** Replays a saved run until the reporter's signal aborts. It writes nothing into the record. */
export async function viewRun(
  path: string,
  options: PageOptions & { readonly estimator?: string },
  terminal: Reporter,
): Promise<void> {
  const record = await openStoredRun(path);
  const grid = await observedGrid(record.experiment, record.sightings, record.sockets);
  const estimators = offeredEstimators(record, grid);
  const first = firstEstimator(record, grid, estimators, options.estimator);
  const pageState = new PageState('view');
  const reporter = pageState.reporter(terminal);
  const replay = new Replay(record, grid, estimators, pageState, reporter);
  const handle = (command: Command): Promise<void> => replay.handle(command);
  await whileServing(pageState, handle, { ...options, announce: printAddress }, reporter, async () => {
    await untilStopped(terminal.signal, () => replay.start(first));
    pageState.end('ended', 'The replay has been stopped.');
  });
}

/** Training would have to run the record's policy file, and a saved run may never name code. */
function offeredEstimators({ experiment }: StoredRun, grid: Grid): string[] {
  const hasFile = experiment.setup.policies.some((policy) => policy.file);
  const barred = builtInEstimators.filter(({ training }) => training && hasFile).map(({ name }) => name);
  return fittingEstimators(experiment, grid).filter((name) => !barred.includes(name));
}

function firstEstimator(record: StoredRun, grid: Grid, offered: readonly string[], asked: string | undefined): string {
  if (asked === undefined) return record.scenario.estimator.find((name) => offered.includes(name)) ?? offered[0];
  const [estimator] = resolveEstimators([asked]);
  requireFit([estimator], settingFor(record.experiment, grid));
  if (offered.includes(estimator.name)) return estimator.name;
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
  #tx = 0;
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
      choices: { policies: [], adversaries: [], thetas: [], spyShares: [], estimators: this.#estimators },
      record: directory,
      transactions,
      notices,
    });
    if (status !== 'complete') this.#reporter.notice(`This run's status is ${status}. ${problem ?? ''}`.trim());
    if (!this.#record.hasTruth) this.#reporter.notice('This record has no truth.csv, so no guess can be checked.');
    return this.#inTurn(async () => {
      if (experiment.population) this.#pageState.draw(await drawingOf(experiment.population, this.#reporter.signal));
      await this.#use(estimator);
      if (transactions > 0) await this.#show(0);
    });
  }

  async handle(command: Command): Promise<void> {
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
      const { playback } = this.#pageState;
      if (playback) this.#pageState.revise(playback.id, await this.#playbackOf(this.#tx));
    });
  }

  async #use(name: string): Promise<void> {
    const { experiment } = this.#record;
    if (!this.#prepared.has(name)) {
      this.#pageState.update({ phase: 'busy', message: `Preparing ${name}` });
      try {
        const live = await LiveEstimator.prepare(experiment, name, this.#reporter, this.#grid);
        this.#prepared.set(name, live);
        this.#score(live).catch((error) => {
          this.#rows.delete(name);
          this.#pageState.score([...this.#rows.values()]);
          this.#reporter.notice(`${name} has no score: ${messageOf(error)}`);
        });
      } finally {
        this.#pageState.update({ phase: 'ready' });
      }
    }
    this.#estimator = name;
    this.#pageState.update({ selection: selectionOf(experiment.setup, name) });
  }

  async #show(tx: number): Promise<void> {
    this.#pageState.stage(await this.#playbackOf(tx));
    this.#tx = tx;
  }

  async #playbackOf(tx: number): ReturnType<typeof wholePlayback> {
    const found = await this.#finder.find(tx);
    return wholePlayback(this.#prepared.get(this.#estimator) as LiveEstimator, found, found.hops);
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

/** Finds a record's transactions by number. A record can outgrow memory, so going back reads it from its start. */
class CaseFinder {
  readonly #record: StoredRun;
  #cases: AsyncGenerator<Case> | undefined;
  #latest: Case | undefined;
  #spreads: Map<number, Hop[]> | undefined;

  constructor(record: StoredRun) {
    this.#record = record;
  }

  /** One call must end before the next. */
  async find(tx: number): Promise<Case & { readonly hops: readonly Hop[] | undefined }> {
    if (!this.#cases || !this.#latest || this.#latest.sighting.tx > tx) {
      await this.#cases?.return(undefined);
      this.#cases = this.#record.cases();
      this.#latest = undefined;
    }
    let found = this.#latest;
    this.#latest = undefined;
    while (!found || found.sighting.tx < tx) {
      found = (await this.#cases.next()).value;
      if (!found) break;
    }
    this.#latest = found;
    if (found?.sighting.tx !== tx) throw new InputError(`The record lacks transaction ${tx}.`);
    return { ...found, hops: await this.#spreadOf(tx) };
  }

  async #spreadOf(tx: number): Promise<Hop[] | undefined> {
    if (!this.#spreads) {
      const spreads = new Map<number, Hop[]>();
      for await (const spread of this.#record.spreads()) spreads.set(spread.tx, spread.hops);
      this.#spreads = spreads;
    }
    return this.#spreads.get(tx);
  }
}

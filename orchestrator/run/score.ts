import { adversaryOf } from '../../supernode/profile.js';
import { estimateAll } from '../estimation/estimate-all.js';
import { type Estimation, type EstimatorSet, prepareEstimators } from '../estimation/estimator-set.js';
import { observedGrid } from '../estimation/grid.js';
import { SuspectsFile } from '../estimation/suspects-file.js';
import type { TrainingOptions } from '../estimation/training.js';
import { simulates } from '../experiment/abilities.js';
import type { RunnableExperiment } from '../experiment/experiment.js';
import type { Until } from '../experiment/setup.js';
import type { Case, Truth } from '../experiment/trial.js';
import { openStoredRun, type StoredRun } from '../record/open.js';
import { fidelityOf, runtimeOf } from '../runtimes/index.js';
import { type EstimatorChoice, recordedEstimators } from '../scenario/estimators.js';
import type { Scenario } from '../scenario/keys.js';
import { type Code, checkedSources, type NamedFiles } from '../scenario/recorded-files.js';
import { RunScores } from '../scoring/run-scores.js';
import type { RunSummary } from '../scoring/summary.js';
import { keepingNotices, type Reporter, SILENT } from '../support/reporter.js';
import { counted } from '../support/wording.js';

export interface Scored extends Estimation {
  readonly truth: Truth | undefined;
  /** Per estimator, what the transaction counts toward detection: `NaN` without the truth. */
  readonly credits: readonly number[];
  /** The same for its whole wallet, with the wallet's last transaction. */
  readonly walletCredits: readonly number[];
}

export interface ScoreOptions {
  /** The default is those that the run asked for. */
  readonly estimators?: readonly EstimatorChoice[];
  /** For training and for slow estimators. The default is one per core. */
  readonly threads?: number;
  /** Called for each transaction, in order. */
  readonly onScored?: (scored: Scored) => void;
}

export interface RecordScoreOptions extends ScoreOptions, NamedFiles {
  /** That of a run that this process has just made, in place of named files. */
  readonly code?: Code;
  /** Whether to write `suspects-NAME.csv` into the record, per estimator. */
  readonly writeSuspects?: boolean;
}

/**
 * Scores trials as they come, with no record. Whoever yields them shows the progress and heeds an abort.
 * Given as a function, they are stopped as soon as the estimators have all that they read.
 */
export async function scoreTrials(
  { scenario, experiment }: { scenario: Scenario; experiment: RunnableExperiment },
  trials: AsyncIterable<Case> | ((until: Until) => AsyncIterable<Case>),
  options: ScoreOptions & Pick<TrainingOptions, 'practice'>,
  reporter: Reporter,
): Promise<RunSummary> {
  const { estimators = scenario.estimator, threads, practice } = options;
  const notices: string[] = [];
  const whole = await prepareEstimators(
    experiment,
    estimators,
    { threads, practice },
    keepingNotices(reporter, notices),
  );
  const set = typeof trials === 'function' ? whole.stoppedEarly() : whole;
  const cases = typeof trials === 'function' ? trials(set.experiment.setup.until) : trials;
  const scores = await scoreAll(set, cases, experiment.setup.transactions, options, reporter);
  return scores.summary({
    run: null,
    status: reporter.signal.aborted ? 'interrupted' : 'complete',
    runtime: scenario.runtime,
    fidelity: fidelityOf(runtimeOf(scenario), undefined),
    notices,
  });
}

/** Scores a saved run. An abort that came before the call ended the run, so it skips only training. */
export async function scoreRecord(
  record: StoredRun,
  options: RecordScoreOptions = {},
  reporter: Reporter = SILENT,
): Promise<RunSummary> {
  const { directory, experiment, scenario, sockets, transactions, status, problem } = record;
  const { threads, code } = options;
  const sources = await checkedSources(experiment.setup, options);
  const notices = [...record.notices];
  const keeper = keepingNotices(reporter, notices);
  const { defaultEstimator } = adversaryOf(experiment.setup);
  const estimators = options.estimators ?? recordedEstimators(scenario.estimator, defaultEstimator, keeper.notice);
  const grid = await observedGrid(experiment, () => record.sightings(), sockets);
  const training = { threads, sources, grid, practice: simulates(experiment.setup) ? undefined : record.practice };
  const set = await prepareEstimators({ ...experiment, ...code }, estimators, training, keeper);
  if (!record.hasTruth) keeper.notice('The record has no truth.csv, so suspects are named but not scored.');
  const files = (options.writeSuspects ? set.estimators : []).map(
    ({ name }) => new SuspectsFile(directory, name, experiment.population?.labels ?? [], keeper.notice),
  );
  let done = 0;
  const onScored = (scored: Scored): void => {
    for (const [place, file] of files.entries()) file.add(scored.sighting.tx, scored.suspects[place]);
    options.onScored?.(scored);
    reporter.progress('Estimating', ++done, transactions);
  };
  try {
    const signal = reporter.signal.aborted ? SILENT.signal : reporter.signal;
    const scores = await scoreAll(set, until(signal, record.cases()), transactions, { threads, onScored }, reporter);
    const cutShort = done < transactions;
    if (cutShort) keeper.notice(`Scoring was interrupted after ${done} of ${counted(transactions, 'transaction')}.`);
    return scores.summary({
      run: directory,
      status: cutShort && status === 'complete' ? 'interrupted' : status,
      problem,
      runtime: scenario.runtime,
      fidelity: fidelityOf(runtimeOf(scenario), sockets),
      notices,
      sockets,
    });
  } finally {
    for (const file of files) file.close(done === transactions);
  }
}

async function scoreAll(
  set: EstimatorSet,
  cases: AsyncIterable<Case>,
  count: number,
  { threads, onScored }: ScoreOptions,
  reporter: Reporter,
): Promise<RunScores> {
  const scores = new RunScores(set);
  for await (const [{ truth }, estimation] of estimateAll(set, cases, { count, threads })) {
    const credits = scores.add(estimation, truth);
    onScored?.({ truth, credits, walletCredits: scores.walletCredits, ...estimation });
  }
  for (const warning of scores.warnings()) reporter.notice(warning);
  return scores;
}

async function* until<Item>(signal: AbortSignal, items: AsyncIterable<Item>): AsyncGenerator<Item> {
  for await (const item of items) {
    if (signal.aborted) return;
    yield item;
  }
}

/** Scores estimators on a saved run, and writes their suspects into it. */
export async function estimateRun(
  directory: string,
  options: Omit<RecordScoreOptions, 'code' | 'writeSuspects'>,
  reporter: Reporter,
): Promise<RunSummary> {
  const record = await openStoredRun(directory);
  for (const notice of record.notices) reporter.notice(notice);
  return scoreRecord(record, { ...options, writeSuspects: true }, reporter);
}

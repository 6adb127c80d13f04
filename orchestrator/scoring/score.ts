import { counted } from '../../topologies/wording.js';
import { estimateAll } from '../estimation/estimate-all.js';
import { type Estimation, type EstimatorSet, prepareEstimators } from '../estimation/estimator-set.js';
import { observedGrid } from '../estimation/grid.js';
import { checkedSources } from '../estimation/programs.js';
import type { EstimatorChoice } from '../estimation/registry.js';
import { SuspectsFile } from '../estimation/suspects-file.js';
import type { Experiment } from '../experiment/experiment.js';
import type { Sighting, Truth } from '../experiment/trial.js';
import type { RunRecord } from '../record/open.js';
import { type Reporter, SILENT } from '../reporter.js';
import { type RunFacts, Scoreboard } from './scoreboard.js';
import type { RunSummary } from './summary.js';

interface Case {
  readonly sighting: Sighting;
  readonly truth?: Truth;
}

export interface Scored extends Estimation {
  readonly truth: Truth | undefined;
  /** Per estimator, what the transaction counts toward detection: `NaN` without the truth. */
  readonly credits: readonly number[];
}

interface ScoreOptions {
  /** For training and for slow estimators. The default is one per core. */
  readonly threads?: number;
  /** Called for each transaction, in order. */
  readonly onScored?: (scored: Scored) => void;
}

export interface TrialScoreOptions extends ScoreOptions {
  readonly estimators: readonly EstimatorChoice[];
  readonly facts?: RunFacts;
}

export interface RecordScoreOptions extends ScoreOptions {
  /** The default is those that the run asked for. */
  readonly estimators?: readonly EstimatorChoice[];
  /** The run's policy files, for an estimator that must train. They are checked against the recorded hashes. */
  readonly policyFiles?: readonly string[];
  /** The code of a run that this process has just made, in place of `policyFiles`. */
  readonly programs?: Experiment['programs'];
  /** Whether to write `suspects-NAME.csv` into the record, per estimator. */
  readonly writeSuspects?: boolean;
}

/** Scores trials as they come, with no record. Whoever yields them shows the progress and heeds an abort. */
export async function scoreTrials(
  experiment: Experiment,
  trials: AsyncIterable<Case> | Iterable<Case>,
  options: TrialScoreOptions,
  reporter: Reporter = SILENT,
): Promise<RunSummary> {
  const { estimators, threads, facts } = options;
  const notices = [...(facts?.notices ?? [])];
  const set = await prepareEstimators(experiment, estimators, { threads }, keeping(notices, reporter));
  const board = await scoreAll(set, trials, options, reporter);
  return board.summary({ status: reporter.signal.aborted ? 'interrupted' : 'complete', ...facts, notices });
}

/** Scores a saved run. An abort that came before the call ended the run, so it skips only training. */
export async function scoreRecord(
  record: RunRecord,
  options: RecordScoreOptions = {},
  reporter: Reporter = SILENT,
): Promise<RunSummary> {
  const { directory, design, scenario, sockets, transactions, status, problem } = record;
  const { estimators = scenario.estimator, threads, policyFiles = [], programs } = options;
  const sources = await checkedSources(design.setup, policyFiles);
  const notices = [...record.notices];
  const keeper = keeping(notices, reporter);
  const grid = await observedGrid(design, () => record.sightings(), sockets);
  const set = await prepareEstimators({ ...design, programs }, estimators, { threads, sources, grid }, keeper);
  if (!record.hasTruth) keeper.notice('The record has no truth.csv, so suspects are named but not scored.');
  const files = (options.writeSuspects ? set.estimators : []).map(
    ({ name }) => new SuspectsFile(directory, name, design.population?.labels ?? [], keeper.notice),
  );
  let done = 0;
  const onScored = (scored: Scored): void => {
    for (const [place, file] of files.entries()) file.add(scored.sighting.tx, scored.suspects[place]);
    options.onScored?.(scored);
    reporter.progress('Estimating', ++done, transactions);
  };
  try {
    const signal = reporter.signal.aborted ? SILENT.signal : reporter.signal;
    const board = await scoreAll(set, casesOf(record, signal), { threads, onScored }, reporter);
    const cutShort = done < transactions;
    if (cutShort) keeper.notice(`Scoring was interrupted after ${done} of ${counted(transactions, 'transaction')}.`);
    return board.summary({
      run: directory,
      status: cutShort && status === 'complete' ? 'interrupted' : status,
      problem,
      runtime: scenario.runtime,
      notices,
      sockets,
    });
  } finally {
    for (const file of files) file.close(done === transactions);
  }
}

async function scoreAll(
  set: EstimatorSet,
  cases: AsyncIterable<Case> | Iterable<Case>,
  { threads, onScored }: ScoreOptions,
  reporter: Reporter,
): Promise<Scoreboard> {
  const board = new Scoreboard(set);
  for await (const [{ truth }, estimation] of estimateAll(set, cases, threads)) {
    const credits = board.add(estimation, truth);
    onScored?.({ ...estimation, truth, credits });
  }
  for (const warning of board.warnings()) reporter.notice(warning);
  return board;
}

async function* casesOf(record: RunRecord, signal: AbortSignal): AsyncGenerator<Case> {
  const truths = record.truths()[Symbol.asyncIterator]();
  try {
    for await (const sighting of record.sightings()) {
      if (signal.aborted) return;
      yield { sighting, truth: (await truths.next()).value };
    }
  } finally {
    await truths.return?.();
  }
}

/** A reporter that also adds its notices to a list. */
export function keeping(notices: string[], reporter: Reporter): Reporter {
  return {
    signal: reporter.signal,
    progress: (stage, done, total) => reporter.progress(stage, done, total),
    notice(message) {
      if (notices.includes(message)) return;
      notices.push(message);
      reporter.notice(message);
    },
  };
}

// The one way to drive a run: runtime, record, estimation, scoring.

import { join } from 'node:path';
import { checkEstimators } from '../estimation/knowledge.js';
import { simulates } from '../experiment/abilities.js';
import { isMemoryless, type RunnableExperiment } from '../experiment/experiment.js';
import { defaultPractice, practiceOf } from '../experiment/practice.js';
import { BITCOIN_RATE, type Until } from '../experiment/setup.js';
import type { Trial } from '../experiment/trial.js';
import { PRACTICE_FOLDER, type SocketFacts } from '../record/format.js';
import { openStoredRun } from '../record/open.js';
import { RecordWriter } from '../record/writer.js';
import { type Runtime, runtimeOf, type TrialOptions } from '../runtimes/index.js';
import { refuseKeys } from '../scenario/combinations.js';
import { type EstimatorChoice, loadEstimators, resolveEstimators } from '../scenario/estimators.js';
import { FileCache } from '../scenario/file-cache.js';
import { PAYMENT_GAP, type Scenario } from '../scenario/keys.js';
import { specsSimulate } from '../scenario/policy.js';
import { prepare } from '../scenario/prepare.js';
import type { RunSummary } from '../scoring/summary.js';
import { exitCodeOf, InputError, messageOf, RunError } from '../support/errors.js';
import { keepingNotices, type Reporter } from '../support/reporter.js';
import { withCheckedStep } from './declared-step.js';
import { type RecordScoreOptions, type ScoreOptions, scoreRecord, scoreTrials } from './score.js';

/** A scenario that has passed every check, with its experiment. */
export interface Run {
  readonly scenario: Scenario;
  readonly experiment: RunnableExperiment;
  /** The scenario's, with their files loaded. */
  readonly estimators?: readonly EstimatorChoice[];
  /** What the user was told while it was prepared. */
  readonly notices: readonly string[];
}

export interface ExecuteOptions
  extends Omit<ScoreOptions, 'threads'>,
    Pick<TrialOptions, 'attach' | 'onEvents' | 'onFacts'> {
  /** Virtual time may be scored as it goes, with no record. Real time never is: estimators would delay the nodes. */
  readonly skipRecord?: boolean;
  /** With `skipRecord`: floods stop as soon as the estimators have all that they read. */
  readonly stopEarly?: boolean;
  /** In place of the runtime's own, from a network that the caller keeps running and steers. */
  readonly trials?: Runtime['trials'];
  /** The record exists, and the network starts once this is done. */
  onStart?(experiment: RunnableExperiment, directory: string): void | Promise<void>;
  /** The trial is over, and has been recorded if there is a record. */
  onTrial?(trial: Trial): void;
}

/** A run failed after its record was begun. The summary scores the transactions that it finished. */
export class FailedRun extends RunError {
  constructor(
    cause: unknown,
    readonly summary: RunSummary,
  ) {
    super(messageOf(cause), { cause });
  }
}

/** Reads every file and refuses all bad input. Nothing is started or written. */
export async function prepareRun(scenario: Scenario, reporter: Reporter, files = new FileCache()): Promise<Run> {
  runtimeOf(scenario).check(scenario);
  const notices: string[] = [];
  const estimators = await loadEstimators(scenario.estimator, files);
  const keeper = keepingNotices(reporter, notices);
  const experiment = await withCheckedStep(await prepare(scenario, keeper, estimators, files), keeper);
  checkEstimators(estimators, experiment);
  return onLivingNetworkForWallets({ scenario, experiment, estimators, notices }, keeper);
}

/** Independent trials would draw a wallet's routes anew for each transaction, which is another policy. */
function onLivingNetworkForWallets(run: Run, reporter: Reporter): Run {
  const { scenario, experiment } = run;
  const { wallet, rate, payments } = experiment.setup;
  if (wallet === 1 || rate !== undefined) return run;
  // The recorded command names the rate that sockets chose, and with a rate the payments would be spaced.
  if (runtimeOf(scenario).keepsRealTime) return payments ? run : { ...run, scenario: { ...scenario, paymentGap: '0' } };
  if (isMemoryless(experiment.setup) && scenario.paymentGap === undefined && !payments) return run;
  const spacing = payments ? `${scenario.paymentGap ?? PAYMENT_GAP} apart` : 'in a burst';
  reporter.notice(
    `A wallet's transactions may share the policy's routes and timers, so they are sent ` +
      `${spacing} on one living network, which carries up to ${BITCOIN_RATE} a second. ` +
      '--payment-gap and --rate change that.',
  );
  return {
    ...run,
    scenario: { ...scenario, rate: BITCOIN_RATE },
    experiment: { ...experiment, setup: { ...experiment.setup, rate: BITCOIN_RATE } },
  };
}

export async function runScenario(
  scenario: Scenario,
  reporter: Reporter,
  { files, ...options }: ExecuteOptions & { readonly files?: FileCache } = {},
): Promise<RunSummary> {
  if (specsSimulate(scenario.policy, scenario.others) && runtimeOf(scenario).keepsRealTime) {
    refuseKeys(scenario, ['practice'], 'estimators train on a policy in virtual time', 'name a daemon');
  }
  return execute(await prepareRun(scenario, reporter, files), reporter, options);
}

/** Runs, records and scores. An abort gives a summary whose status is `interrupted`. */
export async function execute(run: Run, reporter: Reporter, options: ExecuteOptions = {}): Promise<RunSummary> {
  const { scenario } = run;
  const runtime = runtimeOf(scenario);
  if (options.attach !== undefined && !runtime.writeDeployFiles) {
    throw new InputError('--attach needs a runtime with containers. Add --runtime compose or swarm.');
  }
  const rate = run.experiment.setup.rate ?? (await runtime.defaultRate(run.experiment));
  const { threads, hosts, speed, baseImage } = scenario;
  const { trials = runtime.trials, attach, onEvents, estimators = run.estimators, onScored } = options;
  const practice = practiceFor(run, estimators ?? scenario.estimator);
  const experiment = { ...run.experiment, setup: { ...run.experiment.setup, rate, practice } };
  const where = { threads, hosts, speed, baseImage, attach, onEvents };
  const code = { programs: experiment.programs, adversaryFiles: experiment.adversaryFiles };
  const scoring = { estimators, onScored, threads, code, writeSuspects: true };
  if (options.skipRecord && !runtime.keepsRealTime) {
    const stopped = async function* (until: Until): AsyncGenerator<Trial> {
      for await (const trial of trials({ ...experiment, setup: { ...experiment.setup, until } }, where, reporter)) {
        options.onTrial?.(trial);
        yield trial;
      }
    };
    const cases = options.stopEarly ? stopped : stopped(experiment.setup.until);
    return scoreTrials({ scenario, experiment }, cases, scoring, reporter);
  }

  const writer = new RecordWriter(scenario, experiment, run.notices);
  const notice = (message: string): void => {
    writer.notice(message);
    reporter.notice(message);
  };
  const onFacts = (facts: SocketFacts): void => {
    writer.setSockets(facts);
    options.onFacts?.(facts);
  };
  let practiceWriter: RecordWriter | undefined;
  const onPractice = (trial: Trial): void => {
    const out = join(writer.directory, PRACTICE_FOLDER);
    practiceWriter ??= new RecordWriter({ ...scenario, out }, practiceOf(experiment));
    practiceWriter.add(trial);
  };
  try {
    await options.onStart?.(experiment, writer.directory);
    let finished = 0;
    for await (const trial of trials(experiment, { ...where, onFacts, onPractice }, { ...reporter, notice })) {
      writer.add(trial);
      finished++;
      options.onTrial?.(trial);
    }
    practiceWriter?.finish(reporter.signal.aborted ? 'interrupted' : 'complete');
    writer.finish(reporter.signal.aborted && finished < experiment.setup.transactions ? 'interrupted' : 'complete');
  } catch (error) {
    practiceWriter?.finish('failed', messageOf(error));
    throw await failureOf(error, writer, scoring, reporter);
  }
  return scoreRecord(await openStoredRun(writer.directory, experiment.population), scoring, reporter);
}

/** Daemons cannot be simulated afterwards, so what an estimator is to train on must be sent with the run. */
export function practiceFor({ scenario, experiment }: Run, estimators: readonly EstimatorChoice[]): number | undefined {
  if (simulates(experiment.setup)) return runtimeOf(scenario).keepsRealTime ? undefined : scenario.practice;
  const trains = resolveEstimators(estimators).some(({ training }) => training);
  return scenario.practice ?? (trains ? defaultPractice(experiment.setup.transactions) : undefined);
}

/** Ends the record of a run that threw, and returns the error to pass on. */
async function failureOf(
  error: unknown,
  writer: RecordWriter,
  scoring: RecordScoreOptions,
  reporter: Reporter,
): Promise<unknown> {
  if (writer.transactions === 0 && error instanceof InputError) {
    writer.discard();
    return error;
  }
  writer.finish('failed', messageOf(error));
  if (exitCodeOf(error) === undefined) return error;
  // An aborted signal skips training, in which a policy that failed would fail again.
  return openStoredRun(writer.directory)
    .then((failed) => scoreRecord(failed, scoring, { ...reporter, signal: AbortSignal.abort() }))
    .then(
      (summary) => new FailedRun(error, summary),
      () => error,
    );
}

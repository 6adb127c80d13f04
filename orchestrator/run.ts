import { exitCodeOf, InputError, messageOf, RunError } from './errors.js';
import { checkEstimators } from './estimation/setting.js';
import type { Experiment } from './experiment/experiment.js';
import { openRecord } from './record/open.js';
import { RecordWriter } from './record/writer.js';
import type { Reporter } from './reporter.js';
import { type Listeners, openRuntime, type Runtime } from './runtime.js';
import { prepare } from './scenario/prepare.js';
import type { Scenario } from './scenario/scenario.js';
import { scoreRecord } from './scoring/score.js';
import type { RunSummary } from './scoring/summary.js';

export interface RunOptions extends Partial<Listeners> {
  /** The record exists, and the network starts once this is done. */
  onStart?(experiment: Experiment, directory: string): void | Promise<void>;
  /** A folder that --deploy-files wrote. The run uses those containers, and starts none. */
  readonly attach?: string;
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

/** Runs a scenario, records it and scores the record. An abort gives a summary whose status is `interrupted`. */
export async function runScenario(scenario: Scenario, outer: Reporter, options: RunOptions = {}): Promise<RunSummary> {
  const notices: string[] = [];
  let writer: RecordWriter | undefined;
  const reporter: Reporter = {
    signal: outer.signal,
    progress: (stage, done, total) => outer.progress(stage, done, total),
    notice(message) {
      if (writer) writer.notice(message);
      else notices.push(message);
      outer.notice(message);
    },
  };
  const prepared = await prepare(scenario, reporter);
  checkEstimators(scenario.estimator, prepared);
  const runtime = await openRuntime(scenario, prepared, options.attach, reporter).catch((error: unknown) => {
    throw reporter.signal.aborted ? new RunError('Stopped before the run began, so there is no record.') : error;
  });
  writer = new RecordWriter(scenario, runtime.experiment, notices);
  const { directory } = writer;
  const scoring = { threads: scenario.threads, programs: runtime.experiment.programs, writeSuspects: true };
  try {
    await record(runtime, writer, options);
  } catch (error) {
    if (writer.transactions === 0 && error instanceof InputError) {
      writer.discard();
      throw error;
    }
    writer.finish('failed', messageOf(error));
    if (exitCodeOf(error) === undefined) throw error;
    // An aborted signal skips training, in which a policy that failed would fail again.
    const summary = await openRecord(directory)
      .then((failed) => scoreRecord(failed, scoring, { ...outer, signal: AbortSignal.abort() }))
      .catch(() => undefined);
    throw summary ? new FailedRun(error, summary) : error;
  }
  return scoreRecord(await openRecord(directory), scoring, outer);
}

async function record(runtime: Runtime, writer: RecordWriter, options: RunOptions): Promise<void> {
  const { experiment } = runtime;
  let finished = 0;
  await options.onStart?.(experiment, writer.directory);
  await runtime.run({
    onEvents: options.onEvents,
    onTrial(trial) {
      writer.add(trial);
      finished++;
      options.onTrial?.(trial);
    },
    onFacts(facts) {
      writer.setSockets(facts);
      options.onFacts?.(facts);
    },
  });
  writer.finish(finished === experiment.setup.transactions ? 'complete' : 'interrupted');
}

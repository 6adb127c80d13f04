// The one way in which many runs are measured for their scores alone: a study's, the paper's and the relay history's.

import { execute, prepareRun } from '../run/execute.js';
import type { Scored } from '../run/score.js';
import { runtimeOf } from '../runtimes/index.js';
import { isEstimatorFile } from '../scenario/estimators.js';
import { FileCache } from '../scenario/file-cache.js';
import type { Scenario } from '../scenario/keys.js';
import type { RunSummary } from '../scoring/summary.js';
import type { Reporter } from '../support/reporter.js';

/** One run that is to be measured. */
export interface Task {
  readonly scenario: Scenario;
  /** In any unit that the tasks share, so that progress moves evenly. */
  readonly cost?: number;
}

export interface Outcome {
  readonly summary: RunSummary;
  /** Per estimator: the variance of what one transaction counts, and the share in which the source had the top score. */
  readonly spread: readonly { readonly variance: number; readonly leading: number }[];
}

/** First timestamp needs one report. Other estimators may use all: some policies betray the source only at the end. */
export function earliestStop(scenario: Scenario): string {
  const { estimator, rate, wallet } = scenario;
  // On a living network an early stop would lighten the load, and a wallet's votes need every reporter.
  const independent = rate === undefined && !runtimeOf(scenario).keepsRealTime && wallet === 1;
  const readsOne = (name: string): boolean => name.startsWith('first-timestamp') && !isEstimatorFile(name);
  return independent && estimator.every(readsOne) ? 'reports:1' : 'end';
}

/** Yields each task with its outcome, in order. An abort ends it before the task that is under way. */
export async function* measureTasks<Each extends Task>(
  tasks: readonly Each[],
  reporter: Reporter,
  files = new FileCache(),
): AsyncGenerator<[Each, Outcome]> {
  const total = tasks.reduce((sum, { cost = 1 }) => sum + cost, 0);
  let spent = 0;
  for (const task of tasks) {
    const { scenario, cost = 1 } = task;
    const { transactions } = scenario;
    const sums = scenario.estimator.map(() => ({ credit: 0, squares: 0, leading: 0 }));
    const onScored = ({ sighting, credits }: Scored): void => {
      for (const [place, credit] of credits.entries()) {
        sums[place].credit += credit;
        sums[place].squares += credit * credit;
        sums[place].leading += Math.sign(credit);
      }
      reporter.progress('Measuring', (spent + (cost * (sighting.tx + 1)) / transactions) / total, 1);
    };
    // What a run says of itself is in its summary.
    const quiet = { notice() {}, progress() {}, signal: reporter.signal };
    const run = await prepareRun(scenario, quiet, files);
    const summary = await execute(run, quiet, { onScored, skipRecord: true });
    if (reporter.signal.aborted) return;
    const spread = sums.map(({ credit, squares, leading }) => ({
      variance: squares / transactions - (credit / transactions) ** 2,
      leading: leading / transactions,
    }));
    yield [task, { summary: { ...summary, notices: [...new Set([...run.notices, ...summary.notices])] }, spread }];
    spent += cost;
  }
}

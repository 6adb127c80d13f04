import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { InputError, RunError } from '../errors.js';
import type { Experiment } from '../experiment/experiment.js';
import { openRecord, type RunRecord } from '../record/open.js';
import type { Reporter } from '../reporter.js';
import { runScenario } from '../run.js';
import { type Scored, scoreRecord, scoreTrials } from '../scoring/score.js';
import type { RunSummary } from '../scoring/summary.js';
import { virtualTrials } from '../threads/trials.js';
import { type Arm, nameOf } from './plan.js';

/** An arm's scores, with the few numbers per transaction that pair it with another arm. */
export interface Measurement {
  readonly summary: RunSummary;
  readonly sources: Int32Array;
  /** Per estimator. */
  readonly credits: readonly Float32Array[];
  readonly reached: Int32Array;
  readonly reachable: Int32Array;
}

/** Runs an arm. One on sockets leaves its record inside `directory`. An abort throws the signal's reason. */
export async function measure(arm: Arm, directory: string, outer: Reporter, purpose?: string): Promise<Measurement> {
  const { scenario, experiment, label } = arm;
  const { estimator: estimators, threads, transactions, runtime } = scenario;
  const reporter: Reporter = {
    signal: outer.signal,
    notice: (message) => outer.notice(message),
    progress: (stage, done, total) =>
      outer.progress([nameOf(arm), purpose, stage.toLowerCase()].filter(Boolean).join(', '), done, total),
  };
  const [sources, reached, reachable] = [0, 1, 2].map(() => new Int32Array(transactions));
  const credits = estimators.map(() => new Float32Array(transactions));
  const onScored = ({ sighting: { tx }, truth, credits: earned }: Scored): void => {
    sources[tx] = truth?.source ?? 0;
    reached[tx] = truth?.reached ?? 0;
    reachable[tx] = truth?.reachable ?? 0;
    for (const [place, credit] of earned.entries()) credits[place][tx] = credit;
  };
  outer.signal.throwIfAborted();
  const options = { estimators, threads, onScored };
  const summary =
    runtime === 'virtual'
      ? await scoreTrials(experiment, virtualTrials(experiment, { threads }, reporter), options, reporter)
      : await scoreRecord(
          await record(arm, directory, reporter),
          { ...options, programs: experiment.programs },
          reporter,
        );
  outer.signal.throwIfAborted();
  if (summary.transactions < transactions) {
    throw new RunError(`${nameOf(arm)} finished only ${summary.transactions} of ${transactions} transactions.`);
  }
  return { summary: { ...summary, policy: label }, sources, credits, reached, reachable };
}

async function record(arm: Arm, directory: string, reporter: Reporter): Promise<RunRecord> {
  const { scenario, experiment, label, theta } = arm;
  const hashes = ({ setup }: Experiment): string => setup.policies.map(({ file }) => file?.sha256).join();
  const name = [label.replace(/[^\w+]+/g, '-').slice(0, 40), ...(theta === null ? [] : [`theta-${theta}`])].join('-');
  let out = join(directory, `run-${name}`);
  for (let attempt = 2; existsSync(out); attempt++) out = join(directory, `run-${name}-${attempt}`);
  const onStart = (started: Experiment): void => {
    if (hashes(started) === hashes(experiment)) return;
    throw new InputError(`${scenario.policy} changed while the comparison ran. Run it again.`);
  };
  await runScenario({ ...scenario, out }, reporter, { onStart }).catch((error: unknown) => {
    throw reporter.signal.aborted ? reporter.signal.reason : error;
  });
  reporter.signal.throwIfAborted();
  return openRecord(out);
}

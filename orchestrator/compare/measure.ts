import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { execute } from '../run/execute.js';
import type { Scored } from '../run/score.js';
import type { RunSummary } from '../scoring/summary.js';
import { RunError } from '../support/errors.js';
import { keepingNotices, type Reporter } from '../support/reporter.js';
import { type Arm, nameOf } from './arms.js';

/** An arm's scores, with the few numbers per transaction that pair it with another arm. */
export interface Measurement {
  readonly summary: RunSummary;
  /** What the user was told while it ran. */
  readonly notices: readonly string[];
  readonly sources: Int32Array;
  /** Per estimator. */
  readonly credits: readonly Float32Array[];
  readonly reached: Int32Array;
  readonly reachable: Int32Array;
}

/** Runs an arm. One on sockets leaves its record inside `directory`. An abort throws the signal's reason. */
export async function measure(arm: Arm, directory: string, reporter: Reporter): Promise<Measurement> {
  const { scenario, label } = arm;
  const { transactions } = scenario;
  const [sources, reached, reachable] = [0, 1, 2].map(() => new Int32Array(transactions));
  const credits = scenario.estimator.map(() => new Float32Array(transactions));
  const onScored = ({ sighting: { tx }, truth, credits: earned }: Scored): void => {
    sources[tx] = truth?.source ?? 0;
    reached[tx] = truth?.reached ?? 0;
    reachable[tx] = truth?.reachable ?? 0;
    for (const [place, credit] of earned.entries()) credits[place][tx] = credit;
  };
  reporter.signal.throwIfAborted();
  const notices: string[] = [];
  const run = { ...arm, scenario: { ...scenario, out: recordFolder(arm, directory) } };
  const summary = await execute(run, keepingNotices(reporter, notices), { onScored, skipRecord: true });
  reporter.signal.throwIfAborted();
  if (summary.transactions < transactions) {
    throw new RunError(`${nameOf(label, arm)} finished only ${summary.transactions} of ${transactions} transactions.`);
  }
  return { summary: { ...summary, policy: label }, notices, sources, credits, reached, reachable };
}

function recordFolder({ label, attack, theta }: Arm, directory: string): string {
  const plain = (text: string): string => text.replace(/[^\w+]+/g, '-').slice(0, 40);
  const name = `${plain(label)}-${theta === null ? plain(attack) : `theta-${theta}`}`;
  let out = join(directory, `run-${name}`);
  for (let attempt = 2; existsSync(out); attempt++) out = join(directory, `run-${name}-${attempt}`);
  return out;
}

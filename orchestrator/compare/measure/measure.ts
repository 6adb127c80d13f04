import { createHash, type Hash } from 'node:crypto';
import { join } from 'node:path';
import { simulates } from '../../experiment/abilities.js';
import { type Coverage, joinedCoverage, type Trial } from '../../experiment/trial.js';
import { type ExecuteOptions, execute } from '../../run/execute.js';
import { type Scored, scoreRecord, scoreTrials } from '../../run/score.js';
import type { RunSummary } from '../../scoring/summary.js';
import { RunError } from '../../support/errors.js';
import { keepingNotices, type Reporter } from '../../support/reporter.js';
import { type Arm, identityOf, nameOf } from '../plan/arms.js';
import { folderLike, recordOf, type SharedRun, trialsIn } from '../plan/shared-run.js';
import type { Proof, Strongest } from '../result.js';
import { ProofTimes } from './proof.js';

/** An arm's scores, with the few numbers per transaction that pair it with another arm. It is plain JSON. */
export interface Measurement {
  readonly summary: RunSummary;
  /** What the user was told while it ran. */
  readonly notices: readonly string[];
  readonly sources: readonly number[];
  /** Per estimator. */
  readonly credits: readonly number[][];
  /** The same for whole wallets, at the place of each one's last transaction. */
  readonly walletCredits: readonly number[][];
  readonly reached: readonly number[];
  readonly reachable: readonly number[];
  /** A hash of all that the adversary saw, and of how far each transaction got. */
  readonly evidence: string;
  readonly proof: Proof[];
  /** When the last transaction was sent, in policy time since the network started. 0 in independent trials. */
  readonly coveredMs: number;
  /** Only for a policy file in virtual time. */
  readonly coverage?: Coverage;
  /** How long it took to measure. */
  readonly tookMs: number;
}

/** False where transactions were stopped early, so that it says nothing of delivery. */
export function isWhole({ summary }: Measurement): boolean {
  return summary.messages !== null;
}

/** Runs an arm. One on sockets leaves its record inside `directory`. An abort throws the signal's reason. */
export async function measure(arm: Arm, directory: string, reporter: Reporter): Promise<Measurement> {
  const { scenario, label, experiment } = arm;
  const { transactions } = scenario;
  const [sources, reached, reachable] = [0, 1, 2].map(() => new Array<number>(transactions).fill(0));
  const [credits, walletCredits] = [transactions, scenario.wallet > 1 ? transactions : 0].map((length) =>
    scenario.estimator.map(() => new Array<number>(length).fill(0)),
  );
  const onScored = ({ sighting: { tx }, truth, ...earned }: Scored): void => {
    sources[tx] = truth?.source ?? 0;
    reached[tx] = truth?.reached ?? 0;
    reachable[tx] = truth?.reachable ?? 0;
    for (const [place, credit] of earned.credits.entries()) credits[place][tx] = credit;
    for (const [place, credit] of earned.walletCredits.entries()) walletCredits[place][tx] = credit;
  };
  const [evidence, proof] = [createHash('sha256'), new ProofTimes(experiment)];
  let coverage: Coverage | undefined;
  let coveredMs = 0;
  const onTrial = (trial: Trial): void => {
    addEvidence(evidence, trial);
    proof.add(trial);
    coverage = joinedCoverage(coverage, trial.coverage);
    coveredMs = Math.max(coveredMs, trial.sighting.startMs);
  };
  reporter.signal.throwIfAborted();
  const [startMs, notices] = [performance.now(), [] as string[]];
  const out = await folderLike(join(directory, folderName(arm)));
  const options = { onScored, onTrial, skipRecord: true, stopEarly: arm.look?.stopsEarly };
  const keeper = keepingNotices(reporter, notices);
  const summary = await (arm.sharedRun
    ? scoreSharedRun(arm, arm.sharedRun, directory, options, keeper)
    : execute({ ...arm, scenario: { ...scenario, out } }, keeper, options));
  reporter.signal.throwIfAborted();
  if (summary.transactions < transactions) {
    throw new RunError(`${nameOf(label, arm)} finished only ${summary.transactions} of ${transactions} transactions.`);
  }
  return {
    summary: { ...summary, policy: label },
    ...{ notices, sources, credits, walletCredits, reached, reachable, coverage, coveredMs },
    evidence: evidence.digest('hex'),
    proof: proof.result(),
    tookMs: performance.now() - startMs,
  };
}

/** The estimator that finds the most from `together` transactions of a wallet: one, or all. */
export function strongestOf({ estimators }: RunSummary, together: number): Strongest {
  const scores = Object.entries(estimators).map(([estimator, score]) => {
    const { detection, low, high } = together === 1 ? score : score.wallet[score.wallet.length - 1];
    return { estimator, detection, low, high } as Strongest;
  });
  return scores.sort((a, b) => b.detection - a.detection)[0];
}

function addEvidence(hash: Hash, { sighting: { nodes, timesMs, messages }, truth }: Trial): void {
  hash.update(nodes).update(timesMs).update(`${truth.reached} ${messages?.commands}`);
  if (!messages) return;
  const { commands: _, batches: __, data, ...columns } = messages;
  for (const part of [...Object.values(columns), ...data]) if (part) hash.update(part);
}

function folderName({ label, attack, theta, baseline, isFinding }: Arm): string {
  return `run-${baseline ? 'baseline-' : ''}${plain(label)}-${theta === null || isFinding ? plain(attack) : `theta-${theta}`}`;
}

const plain = (text: string): string => text.replace(/[^\w+]+/g, '-').slice(0, 40);

async function scoreSharedRun(
  arm: Arm,
  { whole }: SharedRun,
  directory: string,
  options: ExecuteOptions,
  reporter: Reporter,
): Promise<RunSummary> {
  const name = `run-${plain(arm.label)}-shared-${identityOf({ ...arm, ...whole, sharedRun: undefined }).slice(0, 8)}`;
  const record = await recordOf(whole, join(directory, name), reporter);
  const { trials, practice } = await trialsIn(record, arm);
  async function* seen(): AsyncGenerator<Trial> {
    for await (const trial of trials()) {
      options.onTrial?.(trial);
      yield trial;
    }
  }
  const { estimators, scenario, experiment } = arm;
  const scoring = {
    ...options,
    estimators,
    threads: scenario.threads,
    practice: simulates(experiment.setup) ? undefined : practice,
  };
  const scored = await scoreTrials(arm, seen(), scoring, reporter);
  const { run, processes, sockets, fidelity, notices } = await scoreRecord(record, { estimators: [] });
  return { ...scored, run, processes, sockets, fidelity, notices: [...new Set([...notices, ...scored.notices])] };
}

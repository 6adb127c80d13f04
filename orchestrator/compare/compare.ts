// A comparison in four steps: plan its arms, measure them, decide, and present the verdict.

import { versionOf } from '../experiment/labels.js';
import { asText } from '../report/table.js';
import { shellWord } from '../scenario/keys.js';
import { exitCodeOf, messageOf } from '../support/errors.js';
import { packageVersion } from '../support/files.js';
import { keepingNotices, type Reporter } from '../support/reporter.js';
import { confirmations } from './confirm.js';
import { ContrastTable } from './decide/table.js';
import { Checkpoint } from './measure/checkpoint.js';
import { type Arm, isAt } from './plan/arms.js';
import { type Plan, planComparison } from './plan/plan.js';
import { type CompareOptions, commandOf, type Request, readRequest, scenarioUnder } from './plan/request.js';
import { attackResults } from './present/results.js';
import { gridTable } from './present/tables.js';
import { verdictOn } from './present/verdict.js';
import { armsOf, COMPARISON_FORMAT, type Comparison, saveComparison } from './result.js';
import { measureUntilDecided } from './rounds.js';
import { explain } from './why/explain.js';

/** What the steps of one comparison share. Each adds to `comparison`, which is whole after any of them. */
interface Work {
  readonly comparison: Comparison;
  readonly request: Request;
  readonly plan: Plan;
  readonly checkpoint: Checkpoint;
  readonly reporter: Reporter;
}

/**
 * Compares policies with a baseline, and writes the result's folder. An abort keeps what is finished, and a folder
 * that cannot be written costs only a `problem`.
 */
export async function compare(
  input: Readonly<Record<string, unknown>>,
  options: CompareOptions,
  outer: Reporter,
): Promise<Comparison> {
  const notices: string[] = [];
  const reporter = keepingNotices(outer, notices);
  const request = await readRequest(input, options);
  const plan = await planComparison(request, reporter);
  const { arms, leftOut } = plan;
  const command = commandOf(request);
  const checkpoint = await Checkpoint.open(request.values.out, command, arms);
  for (const { attack, reason } of leftOut) reporter.notice(`The ${attack} attack is left out, because ${reason}.`);
  const comparison: Comparison = {
    format: COMPARISON_FORMAT,
    comparison: checkpoint.directory,
    status: 'complete',
    command,
    scenario: sharedScenario(request, arms[0]),
    baseline: arms[0].label,
    sides: sidesOf(arms),
    verdicts: [],
    results: [],
    attacks: [],
    leftOut: [...leftOut],
    checks: [],
    confirmations: [],
    notices,
  };
  const work = { comparison, request, plan, checkpoint, reporter };
  // These are about this attempt, and no part of the result.
  const sayHowToGoOn = (): void =>
    outer.notice(
      `The finished arms are kept. To go on, repeat the command with --out ${shellWord(checkpoint.directory)}`,
    );
  try {
    await judge(work, (saved) => outer.notice(`Going on in ${checkpoint.directory}, which holds ${saved}.`));
  } catch (error) {
    if (checkpoint.isEmpty) checkpoint.release(request.values.out !== undefined);
    else sayHowToGoOn();
    throw error;
  }
  await checkpoint.attempt(() => saveComparison(comparison));
  if (request.confirm && comparison.status === 'complete') {
    await confirm(work);
    await checkpoint.attempt(() => saveComparison(comparison));
  }
  if (comparison.status !== 'complete' && !checkpoint.isEmpty) sayHowToGoOn();
  if (checkpoint.problem) comparison.problem ??= checkpoint.problem;
  return comparison;
}

function sharedScenario(request: Request, { scenario: { rate, until } }: Arm): Comparison['scenario'] {
  const { policies, sweep, adversaries, attacks } = request;
  const [first] = attacks;
  return {
    ...scenarioUnder(request, first, first.thetas[0]),
    policy: policies,
    ...(adversaries.length > 1 && { adversary: adversaries }),
    ...(sweep && { sweep: `${sweep.parameter}=${sweep.values.join()}` }),
    theta: attacks.some(({ thetas }) => thetas[0] !== undefined) ? request.thetas : undefined,
    ...(request.looks && { transactions: undefined }),
    rate,
    until,
  };
}

function sidesOf(arms: readonly Arm[]): Comparison['sides'] {
  return arms
    .filter((arm) => isAt(arm, arms[0]))
    .map(({ label, experiment }) => ({ policy: label, ...versionOf(experiment.setup.policies[0], packageVersion()) }));
}

/** Nothing if the work was aborted, which the comparison then says. */
async function unlessAborted<Result>(
  work: Promise<Result>,
  { comparison, reporter: { signal } }: Work,
): Promise<Result | undefined> {
  try {
    return await work;
  } catch (error) {
    if (!signal.aborted || error !== signal.reason) throw error;
    comparison.status = 'interrupted';
    return undefined;
  }
}

async function judge(work: Work, onResume: (saved: string) => void): Promise<void> {
  const { comparison, request, plan, checkpoint, reporter } = work;
  const table = new ContrastTable(plan.pairs, request.looks);
  const onArm = (): void => reporter.show?.(asText(gridTable(armsOf(attackResults(plan.arms, table)))));
  await unlessAborted(measureUntilDecided(table, { checkpoint, reporter, onResume, onArm }), work);
  const [attacks, checked] = [attackResults(plan.arms, table), attackResults(plan.checks, table)];
  const checks = checked.length > 0 ? [{ check: 'with the standard attacks', attacks: checked }] : [];
  Object.assign(comparison, { attacks, checks, results: attacks[0]?.results ?? [] });
  for (const policy of comparison.status === 'complete' ? table.policies : []) {
    const isExplained = table.decisionOn(policy).verdict === 'worse' && !reporter.signal.aborted;
    const cause = isExplained ? await unlessAborted(explain(policy, table, reporter), work) : undefined;
    const verdict = verdictOn(policy, table, work, cause);
    comparison.verdicts.push(verdict);
    for (const arm of armsOf(attacks)) if (!arm.baseline && arm.policy === policy) arm.verdict = verdict.verdict;
  }
}

async function confirm({ comparison, request, plan, checkpoint, reporter }: Work): Promise<void> {
  try {
    for await (const confirmation of confirmations(comparison, plan.arms, request, checkpoint, reporter)) {
      comparison.confirmations.push(confirmation);
    }
  } catch (error) {
    if (reporter.signal.aborted) comparison.status = 'interrupted';
    else if (exitCodeOf(error) === undefined) throw error;
    else comparison.problem = `The confirmation on sockets failed: ${messageOf(error)}`;
  }
}

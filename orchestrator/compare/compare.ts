import { asText } from '../report/table.js';
import { shellWord } from '../scenario/keys.js';
import { exitCodeOf, messageOf } from '../support/errors.js';
import { packageVersion } from '../support/files.js';
import { keepingNotices, type Reporter } from '../support/reporter.js';
import { type Arm, isAt, planArms } from './arms.js';
import { assess } from './assess.js';
import { Checkpoint } from './checkpoint.js';
import { afterCheck, type Check, planChecks } from './checks.js';
import { confirmations } from './confirm.js';
import { contextOf } from './reason.js';
import { type CompareOptions, commandOf, type Request, readRequest, scenarioUnder } from './request.js';
import { armsOf, COMPARISON_FORMAT, type Comparison, saveComparison } from './result.js';
import { measureInStages } from './stages.js';
import { Standings, tailsOf } from './standings.js';
import { gridTable } from './tables.js';
import { untestedOf } from './untested.js';
import { explain } from './why/explain.js';

/** What the steps of one comparison share. Each adds to `comparison`, which is whole after any of them. */
interface Work {
  readonly comparison: Comparison;
  readonly request: Request;
  readonly arms: readonly Arm[];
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
  const plan = await planArms(request, reporter);
  const { arms, leftOut } = plan;
  const checks = await planChecks(request, plan);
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
  const work = { comparison, request, arms, checkpoint, reporter };
  // These are about this attempt, and no part of the result.
  const sayHowToGoOn = (): void =>
    outer.notice(
      `The finished arms are kept. To go on, repeat the command with --out ${shellWord(checkpoint.directory)}`,
    );
  try {
    await judge(work, checks, (saved) => outer.notice(`Going on in ${checkpoint.directory}, which holds ${saved}.`));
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
    .map(({ label, experiment }) => {
      const [{ daemon, file }] = experiment.setup.policies;
      const sha256 = (daemon ?? file)?.sha256;
      return { policy: label, version: daemon?.version ?? `Earshot ${packageVersion()}`, ...(sha256 && { sha256 }) };
    });
}

/** Whether the work ran to its end, and was not aborted. */
async function finishes(work: Promise<void>, { comparison, reporter: { signal } }: Work): Promise<boolean> {
  try {
    await work;
  } catch (error) {
    if (!signal.aborted || error !== signal.reason) throw error;
    comparison.status = 'interrupted';
  }
  return comparison.status === 'complete';
}

async function judge(work: Work, checks: readonly Check[], onResume: (saved: string) => void): Promise<void> {
  const { comparison, request, arms, checkpoint, reporter } = work;
  const standings = new Standings(arms);
  const onArm = (): void => reporter.show?.(asText(gridTable(armsOf(assess(standings, false).attacks))));
  const stages = measureInStages(standings, { looks: request.looks, checkpoint, reporter, onResume, onArm });
  const { attacks, verdicts } = assess(standings, await finishes(stages, work));
  Object.assign(comparison, { attacks, verdicts, results: attacks[0]?.results ?? [] });
  /** Per policy, the arms that gave its verdict. */
  const deciding = new Map(verdicts.map(({ policy }) => [policy, standings]));
  for (const check of checks) await applyCheck(check, work, deciding);
  for (const verdict of comparison.verdicts) {
    if (verdict.verdict === 'worse' && comparison.status === 'complete') {
      const explained = explain(verdict.policy, deciding.get(verdict.policy) as Standings, reporter);
      await finishes(
        explained.then((found) => void Object.assign(verdict, found)),
        work,
      );
    }
    verdict.finding = verdict.reason;
    verdict.untested = untestedOf(verdict.policy, comparison, standings);
    verdict.reason += ` ${contextOf(verdict, comparison)}`;
    for (const arm of armsOf(attacks))
      if (!arm.baseline && arm.policy === verdict.policy) arm.verdict = verdict.verdict;
  }
}

/** Puts the policies that are better so far through one check. */
async function applyCheck(check: Check, work: Work, deciding: Map<string, Standings>): Promise<void> {
  const { comparison, request, checkpoint, reporter } = work;
  const standing = comparison.verdicts.filter(({ verdict }) => verdict === 'better').map(({ policy }) => policy);
  if (standing.length === 0) return;
  const arms = check.arms.filter(({ baseline, label }) => baseline || standing.includes(label));
  const standings = new Standings(arms, tailsOf(check.thorough ? arms : work.arms));
  const looks = check.thorough ? request.looks : undefined;
  const stages = measureInStages(standings, { looks, checkpoint, reporter, purpose: `checking ${check.name}` });
  const done = await finishes(stages, work);
  const { attacks, verdicts } = assess(standings, done);
  if (done) comparison.checks.push({ check: check.name, attacks });
  comparison.verdicts = comparison.verdicts.map((verdict) => {
    if (verdict.verdict !== 'better') return verdict;
    const found = verdicts.find(({ policy }) => policy === verdict.policy);
    if (found?.verdict === 'worse') deciding.set(verdict.policy, standings);
    if (found) return afterCheck(verdict, found, check, { compared: comparison.attacks, checked: attacks });
    return { ...verdict, verdict: 'unclear', reason: `${verdict.reason} But it has yet to be checked ${check.name}.` };
  });
}

async function confirm({ comparison, request, arms, checkpoint, reporter }: Work): Promise<void> {
  try {
    for await (const confirmation of confirmations(comparison, arms, request, checkpoint, reporter)) {
      comparison.confirmations.push(confirmation);
    }
  } catch (error) {
    if (reporter.signal.aborted) comparison.status = 'interrupted';
    else if (exitCodeOf(error) === undefined) throw error;
    else comparison.problem = `The confirmation on sockets failed: ${messageOf(error)}`;
  }
}

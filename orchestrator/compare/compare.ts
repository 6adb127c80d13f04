// A comparison audits each policy, and then takes four steps: it plans arms, measures them, decides, and presents the verdict.

import { versionOf } from '../experiment/labels.js';
import { asText } from '../report/table.js';
import { runtimeOf } from '../runtimes/index.js';
import { shellWord } from '../scenario/keys.js';
import { exitCodeOf, messageOf } from '../support/errors.js';
import { packageVersion } from '../support/files.js';
import { keepingNotices, type Reporter } from '../support/reporter.js';
import { auditEach, type PolicyAudit, settlesAlone } from './audits.js';
import { confirmations } from './confirm.js';
import { ContrastTable, type Premise } from './decide/table.js';
import { Checkpoint } from './measure/checkpoint.js';
import { type Arm, isAt } from './plan/arms.js';
import type { Omission } from './plan/attacks.js';
import { attacksThatMeet, type PlannedFinding, planFindings, unmeasuredHarmsIn } from './plan/findings.js';
import { type Plan, planComparison, withFindings } from './plan/plan.js';
import { type CompareOptions, commandOf, type Request, readRequest, scenarioUnder } from './plan/request.js';
import { attackResults } from './present/results.js';
import { gridTable } from './present/tables.js';
import { verdictOn } from './present/verdict.js';
import { AUDIT, armsOf, COMPARISON_FORMAT, type Comparison, saveComparison } from './result.js';
import { measureUntilDecided } from './rounds.js';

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
    leftOut: [],
    checks: [],
    confirmations: [],
    notices,
  };
  const work = { comparison, request, plan, checkpoint, reporter };
  leaveOut(leftOut, work);
  // These are about this attempt, and no part of the result.
  const sayHowToGoOn = (): void =>
    outer.notice(
      `The finished arms are kept. To go on, repeat the command with --out ${shellWord(checkpoint.directory)}`,
    );
  let whole: Plan;
  try {
    whole = await judge(work, (saved) => outer.notice(`Going on in ${checkpoint.directory}, which holds ${saved}.`));
  } catch (error) {
    if (checkpoint.isEmpty) checkpoint.release(request.values.out !== undefined);
    else sayHowToGoOn();
    throw error;
  }
  await checkpoint.attempt(() => saveComparison(comparison));
  if (request.confirm && comparison.status === 'complete') {
    await confirm({ ...work, plan: whole });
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

/** Returns the plan with the findings' attacks. */
async function judge(work: Work, onResume: (saved: string) => void): Promise<Plan> {
  const { comparison, request, checkpoint, reporter } = work;
  const audits = await unlessAborted(auditEach(work.plan.arms, request, checkpoint.directory, reporter), work);
  if (!audits) return work.plan;
  const { findings, attacks: found } = await planFindings(audits, request);
  const plan = await withFindings(work.plan, found, request);
  leaveOut(plan.leftOut.slice(work.plan.leftOut.length), work);
  const findingsOf = (label: string): PlannedFinding[] => withinPlan(findings.get(label) ?? [], plan);
  const premiseOf = (audited: PolicyAudit): Premise => ({
    hasUnmeasuredHarm: unmeasuredHarmsIn(findingsOf(audited.label)).length > 0,
    attacksThatMeet: request.insistsOnNetwork ? undefined : attacksThatMeet(findingsOf(audited.label), audited),
  });
  // Minutes of real time are not spent on a verdict that stands.
  const isSettled = (audited: PolicyAudit): boolean =>
    settlesAlone(audited, request) ||
    (premiseOf(audited).hasUnmeasuredHarm && runtimeOf(request.values).keepsRealTime && !request.insistsOnNetwork);
  const open = new Map(audits.filter((each) => !isSettled(each)).map((each) => [each.label, premiseOf(each)]));
  const pairs = plan.pairs.filter(({ policy }) => open.has(policy.label));
  const table = new ContrastTable(pairs, request.looks, open);
  const onArm = (): void => reporter.show?.(asText(gridTable(armsOf(attackResults(plan.arms, table)))));
  await unlessAborted(measureUntilDecided(table, { checkpoint, reporter, onResume, onArm }), work);
  const [attacks, checked] = [attackResults(plan.arms, table), attackResults(plan.checks, table)];
  const checks = checked.length > 0 ? [{ check: 'with the standard attacks', attacks: checked }] : [];
  Object.assign(comparison, { attacks, checks, results: attacks[0]?.results ?? [] });
  for (const audited of comparison.status === 'complete' ? audits : []) {
    const verdict = verdictOn(audited, findingsOf(audited.label), table, work);
    comparison.verdicts.push(verdict);
    for (const arm of armsOf(attacks)) if (!arm.baseline && arm.policy === audited.label) arm.verdict = verdict.verdict;
  }
  return plan;
}

function leaveOut(omissions: readonly Omission[], { comparison, reporter }: Work): void {
  for (const { attack, reason } of omissions) reporter.notice(`The ${attack} attack is left out, because ${reason}.`);
  comparison.leftOut.push(...omissions);
}

/** A finding whose attack does not fit the scenario at all is beyond reach too. */
function withinPlan(findings: readonly PlannedFinding[], { pairs }: Plan): PlannedFinding[] {
  const isPlanned = ({ attack }: PlannedFinding): boolean =>
    attack === AUDIT || pairs.some(({ policy }) => policy.attack === attack);
  return findings.map((planned) =>
    isPlanned(planned) ? planned : { ...planned, beyondReach: [...planned.beyondReach, 'its peer'] },
  );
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

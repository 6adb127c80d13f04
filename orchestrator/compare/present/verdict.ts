// What a comparison stores of one policy's decision.

import { coverageOf } from '../../audit/present/answer.js';
import { listed } from '../../support/wording.js';
import type { PolicyAudit } from '../audits.js';
import type { Row } from '../decide/rule.js';
import type { ContrastTable } from '../decide/table.js';
import type { MeasuredArm } from '../measure/queue.js';
import { isAt, type Place } from '../plan/arms.js';
import { type PlannedFinding, unmeasuredHarmsIn } from '../plan/findings.js';
import type { Request } from '../plan/request.js';
import { type ArmResult, AUDIT, type Comparison, everyArmOf, type PolicyVerdict, referenceOf } from '../result.js';
import { causeOf } from './cause.js';
import { boundOf, findingOf, NOT_EXERCISED } from './finding.js';
import { contextOf } from './reason.js';
import { untestedOf } from './untested.js';

type Found = Omit<PolicyVerdict, 'reason' | 'policy'>;

function strongestOf(arms: readonly ArmResult[]): Place & { detection: number } {
  const [{ attack, theta, strongest }] = arms.toSorted((a, b) => b.strongest.detection - a.strongest.detection);
  return { attack, theta, detection: strongest.detection };
}

/** Among the attacks that the policy faced. A payee can do all that a stranger can. */
function threatsTo(policy: string, arms: readonly ArmResult[]): Pick<Found, 'strongestAttack' | 'threats'> {
  const ownIn = (some: readonly ArmResult[]): ArmResult[] =>
    some.filter((arm) => !arm.baseline && arm.policy === policy);
  const among = (some: readonly ArmResult[]): Found['strongestAttack'] => ({
    baseline: strongestOf(ownIn(some).flatMap((arm) => referenceOf(arm, some) ?? [])),
    policy: strongestOf(ownIn(some)),
  });
  // Ten payments together give away nearly any sender, and would hide the rest.
  const alone = arms.map((arm) => ({ ...arm, ...arm.byTransactions?.[0] }));
  const strangers = alone.filter(({ knowsTxids }) => !knowsTxids);
  const isFaced = (some: readonly ArmResult[]): boolean => ownIn(some).length > 0;
  return {
    strongestAttack: among(arms),
    threats: {
      ...(isFaced(strangers) && { stranger: among(strangers) }),
      ...(isFaced(alone.filter(({ knowsTxids }) => knowsTxids)) && { payee: among(alone) }),
    },
  };
}

/** A check has the stronger estimators, so its harm casts doubt on what weaker ones showed. */
const refutes = (harm: Row, gain: Row): boolean => harm.isCheck && gain.isWeak;

function unmeasuredText([{ finding, beyondReach }]: readonly PlannedFinding[]): string {
  const gain = finding.exposesOwn
    ? 'tell a node that sends from one that relays'
    : 'learn that a transaction has come sooner than a listener does';
  return (
    `A peer can ${gain}, in a way that it cannot under the baseline. ` +
    `How many more senders that finds was not measured, since no attack here repeats ${listed(beyondReach)}.`
  );
}

function onlyInStoriesText(findings: readonly PlannedFinding[]): string {
  const causes = new Set(
    findings
      .map(({ finding }) => finding)
      .map(({ conditions: { story }, habit }) => (story ? `story=${story}` : `act=${habit.act}`)),
  );
  return (
    `A peer can tell the two apart only with ${listed([...causes])}, which no network has, so none was run. ` +
    'What it sees there does not single out own transactions anew. Whether it helps to find senders was not measured.'
  );
}

/** Where no network ran. */
function foundByAudit({ audit }: PolicyAudit, findings: readonly PlannedFinding[], table: ContrastTable): Found {
  const [place, harms] = [{ attack: AUDIT, theta: null }, unmeasuredHarmsIn(findings)];
  if (harms.length > 0) {
    const rest = harms[0].attack === AUDIT ? '' : ' --transactions would measure the part that a network does repeat.';
    return {
      ...place,
      verdict: 'worse',
      exercised: true,
      finding: unmeasuredText(harms) + rest,
      ...causeOf([], findings, harms, table),
    };
  }
  if (findings.length > 0)
    return { ...place, verdict: 'unclear', exercised: true, finding: onlyInStoriesText(findings) };
  const finding = 'No peer could tell the two apart, so no network was run. --transactions would run one.';
  if (audit?.identical)
    return { ...place, verdict: 'unclear', exercised: false, finding: `${finding} ${NOT_EXERCISED}` };
  return { ...place, verdict: 'unclear', exercised: true, finding, bound: audit && coverageOf(audit).join(' ') };
}

function foundByNetwork(
  { label: policy, audit }: PolicyAudit,
  findings: readonly PlannedFinding[],
  table: ContrastTable,
  measured: readonly MeasuredArm[],
  comparison: Comparison,
): Found {
  const decision = table.decisionOn(policy);
  const { verdict, harms, gains } = decision;
  const [rows, unmeasured] = [table.measuredRows(policy), unmeasuredHarmsIn(findings)];
  const exercised = decision.exercised || unmeasured.length > 0;
  const { ruledOut, bound } = boundOf(rows);
  return {
    ...{ verdict, exercised },
    ...(harms.length === 0 && unmeasured.length > 0
      ? { attack: AUDIT, theta: null, finding: unmeasuredText(unmeasured) }
      : findingOf(decision, rows, audit)),
    ...(verdict === 'worse' && causeOf(harms, findings, unmeasured, table)),
    tradeOff:
      harms.length > 0 && gains.some((gain) => harms.every((harm) => !isAt(harm, gain) && !refutes(harm, gain))),
    ...threatsTo(policy, everyArmOf(comparison)),
    ...(decision.exercised && { ruledOut }),
    ...(decision.exercised && verdict !== 'worse' && { bound }),
    lag: Math.max(...rows.map(({ doubts }) => doubts.lag)),
    coveredMs: Math.max(...measured.map(({ detection }) => detection.coveredMs)),
  };
}

export function verdictOn(
  audited: PolicyAudit,
  findings: readonly PlannedFinding[],
  table: ContrastTable,
  { request, comparison }: { request: Request; comparison: Comparison },
): PolicyVerdict {
  const policy = audited.label;
  const measured = table.pairsOf(policy).flatMap((pair) => table.measuredOf(pair)?.policy ?? []);
  const found = {
    policy,
    ...(measured.length > 0
      ? foundByNetwork(audited, findings, table, measured, comparison)
      : foundByAudit(audited, findings, table)),
    findings: findings.map(({ finding, attack, beyondReach }) => ({
      ...finding,
      attack,
      beyondReach: [...beyondReach],
    })),
    audit: audited.audit?.audit,
    untested: untestedOf(measured, audited, findings, request.thetas),
  };
  return { ...found, reason: `${found.finding} ${contextOf(found, comparison)}`.trimEnd() };
}

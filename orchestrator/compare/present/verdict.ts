// What a comparison stores of one policy's decision.

import type { Row } from '../decide/rule.js';
import type { ContrastTable } from '../decide/table.js';
import { isAt, type Place } from '../plan/arms.js';
import type { Request } from '../plan/request.js';
import { type ArmResult, type Comparison, everyArmOf, type PolicyVerdict } from '../result.js';
import { boundOf, findingOf } from './finding.js';
import { contextOf } from './reason.js';
import { untestedOf } from './untested.js';

function strongestAttack(arms: readonly ArmResult[]): Place & { detection: number } {
  const [{ attack, theta, strongest }] = arms.toSorted((a, b) => b.strongest.detection - a.strongest.detection);
  return { attack, theta, detection: strongest.detection };
}

/** A check has the stronger estimators, so its harm casts doubt on what weaker ones showed. */
const refutes = (harm: Row, gain: Row): boolean => harm.isCheck && gain.isWeak;

export function verdictOn(
  policy: string,
  table: ContrastTable,
  { request, comparison }: { request: Request; comparison: Comparison },
  cause: Pick<PolicyVerdict, 'why' | 'cause'> | undefined,
): PolicyVerdict {
  const decision = table.decisionOn(policy);
  const { verdict, harms, gains, exercised } = decision;
  const rows = table.measuredRows(policy);
  const measured = table.pairsOf(policy).flatMap((pair) => table.measuredOf(pair)?.policy ?? []);
  const arms = everyArmOf(comparison);
  const { ruledOut, bound } = boundOf(rows);
  const found = {
    ...{ policy, verdict, exercised, ...findingOf(decision, rows), ...cause },
    tradeOff:
      harms.length > 0 && gains.some((gain) => harms.every((harm) => !isAt(harm, gain) && !refutes(harm, gain))),
    strongestAttack: {
      baseline: strongestAttack(arms.filter(({ baseline }) => baseline)),
      policy: strongestAttack(arms.filter((arm) => !arm.baseline && arm.policy === policy)),
    },
    ...(exercised && { ruledOut }),
    ...(exercised && verdict !== 'worse' && { bound }),
    lag: Math.max(...rows.map(({ doubts }) => doubts.lag)),
    coveredMs: Math.max(...measured.map(({ detection }) => detection.coveredMs)),
    untested: untestedOf(measured, request.thetas),
  };
  return { ...found, reason: `${found.finding} ${contextOf(found, comparison)}` };
}

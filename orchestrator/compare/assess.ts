// From measured arms to their results and each policy's verdict.

import { commandFor } from '../scenario/keys.js';
import type { Arm } from './arms.js';
import { LINKED } from './attacks.js';
import { dependenceOfAll, groupSizesOf, type Standing, strongestOf } from './contrasts.js';
import { detectionDifference } from './differences.js';
import type { ArmResult, AttackResult, Difference, PolicyVerdict } from './result.js';
import type { Standings } from './standings.js';
import { type Contrast, ERROR_RATE, isTradeOff, verdictOn } from './verdict.js';

export interface Assessment {
  readonly attacks: AttackResult[];
  /** Empty unless the work has run to its end. */
  readonly verdicts: PolicyVerdict[];
}

/** The results of the arms that have finished. With `complete`, every policy gets its verdict. */
export function assess(standings: Standings, complete = true): Assessment {
  const finished = standings.arms.filter((arm) => standings.of(arm));
  const results = finished.map((arm) => resultOf(arm, standings));
  const attacks = [...new Set(finished.map(({ attack }) => attack))].map((attack) => ({
    attack,
    adversary: (finished.find((arm) => arm.attack === attack) as Arm).scenario.adversary,
    results: results.filter((result) => result.attack === attack),
  }));
  const policies = new Set(finished.filter(({ baseline }) => complete && !baseline).map(({ label }) => label));
  const verdicts = [...policies].map((policy): PolicyVerdict => {
    const contrasts = standings.contrastsOf(policy);
    return {
      policy,
      ...verdictOn(contrasts),
      tradeOff: isTradeOff(contrasts),
      strongestAttack: {
        baseline: strongestAttack(results.filter(({ baseline }) => baseline)),
        policy: strongestAttack(results.filter((arm) => !arm.baseline && arm.policy === policy)),
      },
      ruledOut: Math.max(0, ...contrasts.map(({ detection }) => detection.high)),
    };
  });
  return { attacks, verdicts };
}

function strongestAttack(arms: readonly ArmResult[]): { attack: string; theta: number | null; detection: number } {
  const [{ attack, theta, strongest }] = arms.toSorted((a, b) => b.strongest.detection - a.strongest.detection);
  return { attack, theta, detection: strongest.detection };
}

function resultOf(planned: Arm, standings: Standings): ArmResult {
  const { own, contrasts } = standings.of(planned) as Standing & { contrasts: readonly Contrast[] };
  const { baseline, attack, scenario, swept, look } = own.arm;
  const { detection, floods } = own;
  const { summary } = detection;
  const { delivery, reach50Ms, reach90Ms, messages, bytes, traffic, invEntries } = floods.summary;
  const byTransactions = groupSizesOf(own.arm).map((transactions, place) => ({
    transactions,
    strongest: strongestOf(detection, transactions),
    ...(contrasts[place] && { difference: contrasts[place].detection }),
  }));
  const { transactions: _, ...headline } = byTransactions[attack === LINKED ? byTransactions.length - 1 : 0];
  const extraLinks = extraLinksOf(planned, standings);
  const [first] = contrasts;
  return {
    ...summary,
    ...{ delivery, reach50Ms, reach90Ms, messages, bytes, traffic, invEntries },
    fidelity: summary.fidelity.verdict === 'ok' ? floods.summary.fidelity : summary.fidelity,
    notices: [...new Set([...summary.notices, ...floods.summary.notices])],
    baseline,
    attack,
    ...(swept && { swept }),
    ...headline,
    ...(byTransactions.length > 1 && { byTransactions }),
    ...(first && { deliveryDifference: first.delivery }),
    ...(first?.bySender?.length && { bySender: first.bySender }),
    ...(extraLinks && { extraLinks }),
    ...(look?.brief && { practice: scenario.practice }),
    ...(floods.proof.length > 0 && { proof: floods.proof }),
    command: commandFor(scenario),
  };
}

/** Only between arms that have had the same look, and so share their transactions and their training. */
function extraLinksOf(planned: Arm, standings: Standings): Difference | undefined {
  const fewest = standings.arms.find(
    ({ attack, label, baseline }) =>
      attack === planned.attack && label === planned.label && baseline === planned.baseline,
  ) as Arm;
  const [own, other] = [planned, fewest].map((arm) => standings.of(arm)?.own);
  if (fewest === planned || !own || !other) return undefined;
  if (JSON.stringify(own.arm.look) !== JSON.stringify(other.arm.look)) return undefined;
  const tail = ERROR_RATE / 2 / own.detection.credits.length;
  return detectionDifference(own.detection, other.detection, dependenceOfAll(planned), tail);
}

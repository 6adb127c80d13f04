// From the table of contrasts to what a comparison stores of each arm.

import { adversaryOf } from '../../../supernode/profile.js';
import { commandFor } from '../../scenario/keys.js';
import { dependenceOfAll, reported } from '../decide/contrasts.js';
import { detectionDifference } from '../decide/differences.js';
import { type ContrastTable, ERROR_RATE } from '../decide/table.js';
import { strongestOf } from '../measure/measure.js';
import type { MeasuredArm } from '../measure/queue.js';
import type { Arm } from '../plan/arms.js';
import { LINKED } from '../plan/attacks.js';
import { isBrieflyTrained, practiceIn } from '../plan/looks.js';
import type { ArmResult, AttackResult, Difference } from '../result.js';

/** The results of those of the arms that have finished. */
export function attackResults(arms: readonly Arm[], table: ContrastTable): AttackResult[] {
  const finished = arms.filter((arm) => table.latestOf(arm));
  return [...new Set(finished.map(({ attack }) => attack))].map((attack) => {
    const own = finished.filter((arm) => arm.attack === attack);
    return { attack, adversary: own[0].scenario.adversary, results: own.map((arm) => resultOf(arm, arms, table)) };
  });
}

function resultOf(planned: Arm, arms: readonly Arm[], table: ContrastTable): ArmResult {
  const { arm, detection, floods } = table.latestOf(planned) as MeasuredArm;
  const { baseline, attack, scenario, swept } = arm;
  const pair = table.pairs.find((each) => each.policy === planned && table.measuredOf(each));
  const rows = pair ? table.rowsOf(pair) : [];
  const { summary } = detection;
  const { delivery, reach50Ms, reach90Ms, messages, bytes, traffic, invEntries } = floods.summary;
  const byTransactions = [...new Set([1, scenario.wallet])].map((transactions) => {
    const row = rows.find(({ together }) => together === transactions);
    return {
      transactions,
      strongest: strongestOf(summary, transactions),
      ...(row && { difference: reported(row) }),
    };
  });
  const { transactions: _, ...headline } = byTransactions[attack === LINKED ? byTransactions.length - 1 : 0];
  const loss = rows.find(({ measure, transactions }) => measure === 'loss' && transactions > 0);
  const bySender = rows.flatMap((row) => (row.senders ? { senders: row.senders.name, ...reported(row) } : []));
  const extraLinks = extraLinksOf(planned, arms, table);
  return {
    ...summary,
    ...{ delivery, reach50Ms, reach90Ms, messages, bytes, traffic, invEntries },
    fidelity: summary.fidelity.verdict === 'ok' ? floods.summary.fidelity : summary.fidelity,
    notices: [...new Set([...summary.notices, ...floods.summary.notices])],
    baseline,
    attack,
    knowsTxids: adversaryOf(arm.experiment.setup).knowsTxids,
    ...(swept && { swept }),
    ...headline,
    ...(byTransactions.length > 1 && { byTransactions }),
    // Negating 0 would give -0.
    ...(loss && { deliveryDifference: { value: 0 - loss.value, low: 0 - loss.high, high: 0 - loss.low } }),
    ...(bySender.length > 0 && { bySender }),
    ...(extraLinks && { extraLinks }),
    ...(isBrieflyTrained(arm) && { practice: practiceIn(arm) }),
    ...(floods.proof.length > 0 && { proof: floods.proof }),
    command: commandFor(scenario),
  };
}

/** Only between arms that have had the same look, and so share their transactions and their training. */
function extraLinksOf(planned: Arm, arms: readonly Arm[], table: ContrastTable): Difference | undefined {
  const fewest = arms.find(
    ({ attack, label, baseline }) =>
      attack === planned.attack && label === planned.label && baseline === planned.baseline,
  ) as Arm;
  const [own, other] = [table.latestOf(planned), table.latestOf(fewest)];
  if (fewest === planned || !own || !other) return undefined;
  if ((['transactions', 'practice'] as const).some((key) => own.arm.scenario[key] !== other.arm.scenario[key]))
    return undefined;
  const tail = ERROR_RATE / 2 / own.detection.credits.length;
  return detectionDifference(own.detection, other.detection, dependenceOfAll(own.arm), tail);
}

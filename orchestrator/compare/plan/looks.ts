// Without --transactions, arms are measured in looks of growing size. Each look spends a part of the error rate, so
// that its intervals are repeated confidence intervals (Jennison and Turnbull, 1989): they hold whenever one stops.

import { learned } from '../../../supernode/estimators/learned.js';
import { adversaryOf } from '../../../supernode/profile.js';
import { simulates } from '../../experiment/abilities.js';
import { practiceFor } from '../../run/execute.js';
import { runtimeOf } from '../../runtimes/index.js';
import { resolveEstimators } from '../../scenario/estimators.js';
import type { Look } from '../defaults.js';
import { type Arm, varied } from './arms.js';

/** The first is enough to learn a gross leak. Left to itself, `learned` never trains on fewer than the second. */
const PRACTICE = { brief: 200, full: 500 };
/** The looks are sized for wallets up to this. */
const USUAL_WALLET = 10;
/** Beyond this, stopping floods early saves more than the whole floods for delivery then cost. */
const MANY_FLOODS = 1500;

export function trains({ estimators = [] }: Arm): boolean {
  return resolveEstimators(estimators).some(({ training }) => training);
}

/** How many transactions its estimators train on, where that is a fixed number. */
export function practiceIn(arm: Arm): number | undefined {
  return trains(arm) ? practiceFor(arm.sharedRun?.whole ?? arm, arm.estimators ?? []) : undefined;
}

export function isBrieflyTrained(arm: Arm): boolean {
  return (practiceIn(arm) ?? PRACTICE.full) < PRACTICE.full;
}

/** Only an estimator that knows the policy, and sees a spread to its end, is hard to fool. */
export function isEasilyFooled({ scenario: { estimator, until }, experiment }: Arm): boolean {
  const isTimed = adversaryOf(experiment.setup).snapshotAtMs === undefined;
  return isTimed && (!estimator.includes(learned.name) || until !== 'end');
}

/** The planned arm as a look runs it. With `brief`, its estimators train on a few spreads alone. */
export function atLook(arm: Arm, look: Look, brief: boolean): Arm {
  const { wallet, rate, until } = arm.scenario;
  const transactions = Math.max(
    Math.ceil(look.transactions * Math.max(1, wallet / USUAL_WALLET)),
    look.stretches * arm.stretch,
    // In a shared run every node must send twice, or there would be no wallet.
    arm.sharedRun ? 2 * (arm.experiment.population?.roles.length ?? 0) : 0,
  );
  const simulated = brief && !runtimeOf(arm.scenario).keepsRealTime ? PRACTICE.brief : undefined;
  const fewer = simulates(arm.experiment.setup) ? simulated : look.practice;
  const practice = arm.scenario.practice ?? (trains(arm) ? fewer : undefined);
  // On a living network an early stop would lighten the load.
  const stopsEarly = transactions > MANY_FLOODS && until === 'end' && rate === undefined && wallet === 1;
  return { ...varied(arm, { transactions, practice }), look: { stopsEarly } };
}

// Without --transactions, arms are measured in looks of growing size. Each look spends a part of the error rate, so
// that its intervals are repeated confidence intervals (Jennison and Turnbull, 1989): they hold whenever one stops.

import { runtimeOf } from '../runtimes/index.js';
import { resolveEstimators } from '../scenario/estimators.js';
import { type Arm, varied } from './arms.js';
import type { Look } from './defaults.js';

/** Enough to learn a gross leak. */
const BRIEF_PRACTICE = 200;
/** The looks are sized for wallets up to this. */
const USUAL_WALLET = 10;
/** Beyond this, stopping floods early saves more than the whole floods for delivery then cost. */
const MANY_FLOODS = 1500;

export function trains({ estimators = [] }: Arm): boolean {
  return resolveEstimators(estimators).some(({ training }) => training);
}

/** The planned arm as a look runs it. With `brief`, its estimators train on a few spreads alone. */
export function atLook(arm: Arm, look: Look, brief: boolean): Arm {
  const { wallet, rate, until } = arm.scenario;
  const { keepsRealTime } = runtimeOf(arm.scenario);
  const senders = arm.part ? (arm.experiment.population?.roles.length ?? 0) : 0;
  // In a shared run every node must send twice, or there would be no wallet.
  const transactions = Math.max(Math.ceil(look.transactions * Math.max(1, wallet / USUAL_WALLET)), 2 * senders);
  const fewer = arm.experiment.daemons ? look.practice : brief && !keepsRealTime ? BRIEF_PRACTICE : undefined;
  const practice = arm.scenario.practice ?? (trains(arm) ? fewer : undefined);
  const isBrief = brief && practice !== arm.scenario.practice;
  // On a living network an early stop would lighten the load.
  const stopsEarly = transactions > MANY_FLOODS && until === 'end' && rate === undefined && wallet === 1;
  return {
    ...varied(arm, { transactions, practice }),
    look: { share: look.share, brief: isBrief, stopsEarly },
  };
}

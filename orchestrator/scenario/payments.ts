// How one sender's payments follow each other.

import { parseDuration } from '../../node/core/params.js';
import { isMemoryless } from '../experiment/experiment.js';
import { BITCOIN_RATE, type Setup } from '../experiment/setup.js';
import { Cohorts } from '../experiment/turns.js';
import { InputError } from '../support/errors.js';
import { PAYMENT_GAP, type Scenario } from './keys.js';
import { readValue } from './spec.js';

const DAY_MS = 86_400_000;
/** Beyond these the clock's numbers are too coarse: for the ties of a policy with steps, and for any delay. */
const LONGEST_DAYS = { steps: 49, any: 36_500 };
/** A cohort's transactions are held until its last round, and a whole flood has a report for each node. */
const MOST_HELD_REPORTS = 5_000_000;

export function paymentGapMs({ paymentGap = PAYMENT_GAP }: Pick<Scenario, 'paymentGap'>): number {
  return readValue('--payment-gap', paymentGap, parseDuration);
}

/** Nothing where transactions are sent in the order of their numbers: in a burst, or as independent trials. */
export function paymentsOf(scenario: Scenario, setup: Setup, nodes: number): Setup['payments'] {
  const { wallet, rate, redial, paymentGap } = scenario;
  const gapMs = paymentGapMs(scenario);
  const areIndependent = isMemoryless(setup) && rate === undefined && paymentGap === undefined && !redial;
  if (wallet === 1 || gapMs === 0 || areIndependent) return undefined;
  const mostWallets = setup.until.kind === 'end' ? Math.ceil(MOST_HELD_REPORTS / wallet / nodes) : undefined;
  const payments = { gapMs, redial, mostWallets };
  const days = new Cohorts({ ...setup, rate: rate ?? BITCOIN_RATE, payments }).spanMs / DAY_MS;
  const longest = LONGEST_DAYS[setup.timing.stepMs === undefined ? 'any' : 'steps'];
  if (days <= longest) return payments;
  throw new InputError(
    `These payments would span ${Math.ceil(days).toLocaleString('en-US')} days, and this policy's clock is exact for ` +
      `${longest.toLocaleString('en-US')}. Lower --payment-gap or --transactions.`,
  );
}

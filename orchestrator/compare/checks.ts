// A policy is called better only after the conditions that its comparison left out have been tried too.

import { learned } from '../../supernode/estimators/learned.js';
import { adversaryOf } from '../../supernode/profile.js';
import { BITCOIN_RATE } from '../experiment/setup.js';
import { runtimeOf } from '../runtimes/index.js';
import { exitCodeOf } from '../support/errors.js';
import { SILENT } from '../support/reporter.js';
import { type Arm, type Plan, planArms } from './arms.js';
import { PLAIN_ATTACKS, standardAttacks } from './attacks.js';
import type { Request } from './request.js';
import { type AttackResult, armsOf, type PolicyVerdict } from './result.js';
import { losesDelivery } from './verdict.js';

const MANY_LINKS = 16;
/** A check that has a living network, or follows a comparison in looks, sends at most so many. */
const FEW_TRANSACTIONS = 1000;
const QUICK_ESTIMATOR = ['first-timestamp'];

export interface Check {
  /** To follow "checked". */
  readonly name: string;
  readonly arms: readonly Arm[];
  /** The flags that make it part of the comparison. */
  readonly advice: string;
  /** It has the strongest estimators, so its verdict stands. A quick check can only withhold one. */
  readonly thorough: boolean;
}

/** The quick ones first. They are planned with the comparison, so that they run the files that it read. */
export async function planChecks(request: Request, { arms, leftOut }: Plan): Promise<Check[]> {
  const { values, thetas, adversaries, attacks } = request;
  const checks: Check[] = [];
  const add = async (check: Omit<Check, 'arms'>, changes: Partial<Request>): Promise<void> => {
    try {
      checks.push({ ...check, ...(await planArms({ ...request, untilGiven: false, ...changes }, SILENT)) });
    } catch (error) {
      // It does not fit this adversary or graph, and the verdict's sentence then does not claim it.
      if (exitCodeOf(error) === undefined) throw error;
    }
  };
  const few = Math.min(values.transactions, Math.max(FEW_TRANSACTIONS, values.wallet));
  const quick = { ...values, estimator: QUICK_ESTIMATOR, until: 'end', ...(request.looks && { transactions: few }) };
  if (!runtimeOf(values).keepsRealTime) {
    if (adversaries.length === 0 && thetas.every((theta) => theta < MANY_LINKS)) {
      const check = {
        name: `at θ = ${MANY_LINKS}`,
        advice: `with --theta ${[...thetas, MANY_LINKS]}`,
        thorough: false,
      };
      await add(check, { values: quick, attacks: standardAttacks([MANY_LINKS]).slice(0, 1) });
    }
    if (arms.every(({ scenario }) => scenario.rate === undefined)) {
      const lowest = attacks
        .slice(0, PLAIN_ATTACKS)
        .map((attack) => ({ ...attack, thetas: attack.thetas.slice(0, 1) }));
      const check = { name: 'under load', advice: `with --rate ${BITCOIN_RATE}`, thorough: false };
      await add(check, { values: { ...quick, rate: BITCOIN_RATE, transactions: few }, attacks: lowest });
    }
  }
  const unfit = leftOut.length > request.leftOut.length && values.estimator !== undefined;
  if (unfit || arms.some(isEasilyFooled)) {
    const check = { name: `with ${learned.name}`, advice: 'without --estimator and --until', thorough: true };
    await add(check, { values: { ...values, estimator: undefined, until: 'end' } });
  }
  return checks;
}

/** Only an estimator that knows the policy, and sees a spread to its end, is hard to fool. */
function isEasilyFooled({ scenario: { estimator, until }, experiment }: Arm): boolean {
  return (
    adversaryOf(experiment.setup).snapshotAtMs === undefined && (!estimator.includes(learned.name) || until !== 'end')
  );
}

/** What becomes of a `better`, given the check's own verdict and the results of both. */
export function afterCheck(
  better: PolicyVerdict,
  found: PolicyVerdict,
  { name, advice, thorough }: Check,
  results: { readonly compared: readonly AttackResult[]; readonly checked: readonly AttackResult[] },
): PolicyVerdict {
  const reason = `It looked better until it was checked ${name}. ${found.reason}`;
  if (thorough) return found.verdict === 'better' ? better : { ...found, reason };
  if (found.verdict !== 'worse') return better;
  // First timestamp may be far from the best against the baseline, so that alone is not the mark to beat.
  const references = armsOf(results.compared).filter(({ baseline }) => baseline);
  const harmed = armsOf(results.checked).some(({ policy, attack, strongest, difference, deliveryDifference }) => {
    if (policy !== better.policy || !difference || !deliveryDifference) return false;
    const mark = (references.findLast((arm) => arm.attack === attack) ?? references[0]).strongest.detection;
    return losesDelivery(deliveryDifference) || (difference.low > 0 && strongest.detection > mark);
  });
  return harmed ? { ...better, verdict: 'unclear', reason: `${reason} Compare again ${advice}.` } : better;
}

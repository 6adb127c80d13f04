import type { Look } from '../defaults.js';
import type { MeasuredArm } from '../measure/queue.js';
import type { Arm, Pair } from '../plan/arms.js';
import { type Contrast, type MeasuredPair, measured, subjectsOf, type Tails, unmeasured } from './contrasts.js';
import { type Decision, decide } from './rule.js';

export const ERROR_RATE = 0.05;
/** Delivery seldom varies at all, and checks seldom run, so most of the error rate goes to the rest. */
const SHARES = { loss: 0.1, checks: 0.2 };
/** The findings' attacks are the likeliest to show harm, so together they get this share, however many the others are. */
const FINDINGS_SHARE = 0.5;

/** What the audit of a policy says to the rule. */
export interface Premise {
  readonly hasUnmeasuredHarm: boolean;
  /** Present where only these attacks meet a change. */
  readonly attacksThatMeet?: readonly string[];
}

/** Bonferroni's share of the error rate for each row of this pair, among all that its policy has. */
function tailsOf({ policy: { label, isCheck, isFinding } }: Pair, table: ContrastTable): Tails {
  const own = table.pairsOf(label);
  const asked = own.filter(({ policy }) => policy.isCheck === isCheck);
  const alike = asked.filter(({ policy }) => policy.isFinding === isFinding);
  const ofAsked = isCheck ? SHARES.checks : asked.length < own.length ? 1 - SHARES.checks : 1;
  const ofAlike = alike.length === asked.length ? 1 : isFinding ? FINDINGS_SHARE : 1 - FINDINGS_SHARE;
  const eachSide = (ERROR_RATE / 2) * ofAsked * ofAlike;
  const bounds = alike
    .flatMap((pair) => table.rowsOf(pair))
    .reduce((sum, row) => sum + (row.measure === 'detection' ? row.pair.policy.scenario.estimator.length : 0), 0);
  return { detection: (eachSide * (1 - SHARES.loss)) / bounds, loss: (eachSide * SHARES.loss) / alike.length };
}

/** All rows of a comparison, each as its latest look left it. */
export class ContrastTable {
  readonly pairs: readonly Pair[];
  /** Absent where every arm runs once, as it was planned. */
  readonly looks: readonly Look[] | undefined;
  readonly #premises: ReadonlyMap<string, Premise>;
  readonly #rows = new Map<Pair, Contrast[]>();
  readonly #measured = new Map<Pair, MeasuredPair>();
  readonly #latest = new Map<Arm, MeasuredArm>();

  constructor(
    pairs: readonly Pair[],
    looks: readonly Look[] | undefined,
    premises: ReadonlyMap<string, Premise> = new Map(),
  ) {
    this.#premises = premises;
    this.pairs = pairs;
    this.looks = looks;
    for (const pair of pairs) {
      const firstLook = looks && pair.policy.waitsForLastLook ? looks.length - 1 : 0;
      const meetsNoChange = premises.get(pair.policy.label)?.attacksThatMeet?.includes(pair.policy.attack) === false;
      const rows = subjectsOf(pair.policy).map((subject) => ({
        ...unmeasured(pair, subject, firstLook),
        meetsNoChange,
      }));
      this.#rows.set(pair, rows);
    }
  }

  get policies(): string[] {
    return [...new Set(this.pairs.map(({ policy }) => policy.label))];
  }

  /** An arm that has finished its first look is shown, even if its partner never does. */
  enterArm(planned: Arm, arm: MeasuredArm): void {
    if (!this.#latest.has(planned)) this.#latest.set(planned, arm);
  }

  enterPair(pair: Pair, look: number, arms: MeasuredPair): void {
    const whole = tailsOf(pair, this);
    const share = this.looks?.[look].share ?? 1;
    const tails = { detection: share * whole.detection, loss: share * whole.loss };
    const nextLook = this.looks?.[look + 1] && look + 1;
    const rows = this.rowsOf(pair).map((row) => measured(row, arms, tails, nextLook));
    this.#rows.set(pair, rows);
    this.#measured.set(pair, arms);
    this.#latest.set(pair.policy, arms.policy).set(pair.baseline, arms.baseline);
  }

  rowsOf(pair: Pair): Contrast[] {
    return this.#rows.get(pair) ?? [];
  }

  pairsOf(policy: string): Pair[] {
    return this.pairs.filter((pair) => pair.policy.label === policy);
  }

  measuredOf(pair: Pair): MeasuredPair | undefined {
    return this.#measured.get(pair);
  }

  latestOf(planned: Arm): MeasuredArm | undefined {
    return this.#latest.get(planned);
  }

  /** The rows of a policy that have had a look. */
  measuredRows(policy: string): Contrast[] {
    return this.pairsOf(policy).flatMap((pair) => (this.#measured.has(pair) ? this.rowsOf(pair) : []));
  }

  decisionOn(policy: string): Decision<Contrast> {
    const rows = this.pairsOf(policy).flatMap((pair) => this.rowsOf(pair));
    return decide(rows, this.#premises.get(policy)?.hasUnmeasuredHarm);
  }
}

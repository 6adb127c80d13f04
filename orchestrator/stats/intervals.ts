import jStat from 'jstat';

export interface Interval {
  readonly low: number;
  readonly high: number;
}

export type Rate = Interval & { readonly detection: number };

/** Beyond this many degrees of freedom, Student's t is the normal to five digits. */
const MANY = 1e6;
const Z_95 = 1.959964;

/** How many standard errors leave `tail` on one side. */
export function criticalValue(tail: number, degreesOfFreedom: number = MANY): number {
  if (degreesOfFreedom < 1) return Number.POSITIVE_INFINITY;
  return jStat.studentt.inv(1 - tail, Math.min(MANY, degreesOfFreedom));
}

/** Wilson's interval, at 95 % unless told. `successes` may be fractional. */
export function wilson(successes: number, trials: number, z: number = Z_95): Interval {
  if (trials === 0 || !Number.isFinite(z)) return { low: 0, high: 1 };
  const share = Math.min(1, successes / trials);
  const pull = (z * z) / trials;
  const half = Math.sqrt(pull * share * (1 - share) + (pull * pull) / 4);
  return {
    low: share === 0 ? 0 : (share + pull / 2 - half) / (1 + pull),
    high: share === 1 ? 1 : (share + pull / 2 + half) / (1 + pull),
  };
}

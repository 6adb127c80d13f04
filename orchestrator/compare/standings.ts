// What is known of each arm so far, and which arms another look could still decide.

import { criticalValue } from '../stats/intervals.js';
import { type Arm, isAt } from './arms.js';
import { contrastsOf, groupSizesOf, isIdentical, type Standing } from './contrasts.js';
import { workOf } from './progress.js';
import { type Contrast, isLossy, shows, soughtFor, type Tails, tailsFor } from './verdict.js';

/** A difference is no longer sought once it lies so many standard errors off: one side at 95 %. */
const FUTILE = criticalValue(0.05);

export function tailsOf(arms: readonly Arm[]): Tails {
  const baselines = arms.filter(({ baseline }) => baseline);
  return tailsFor(baselines.map((arm) => arm.scenario.estimator.length * groupSizesOf(arm).length));
}

/** The planned arms of a comparison, each with its latest look. */
export class Standings {
  readonly arms: readonly Arm[];
  readonly #tails: Tails;
  readonly #latest = new Map<Arm, Standing & { contrasts: Contrast[] }>();

  constructor(arms: readonly Arm[], tails = tailsOf(arms)) {
    this.arms = arms;
    this.#tails = tails;
  }

  set(arm: Arm, standing: Standing): void {
    this.#latest.set(arm, { ...standing, contrasts: contrastsOf(standing, this.#tails) });
  }

  of(arm: Arm): (Standing & { readonly contrasts: readonly Contrast[] }) | undefined {
    return this.#latest.get(arm);
  }

  armsOf(policy: string): Arm[] {
    return this.arms.filter(({ baseline, label }) => !baseline && label === policy);
  }

  contrastsOf(policy: string): Contrast[] {
    return this.armsOf(policy).flatMap((arm) => this.of(arm)?.contrasts ?? []);
  }

  referenceOf(arm: Arm): Arm {
    return this.arms.find((other) => other.baseline && isAt(other, arm)) as Arm;
  }

  /** Whether a policy's arm gets the look of this number, from 0, or else the one run that it was planned for. */
  wants(arm: Arm, look: number | undefined): boolean {
    const standing = this.of(arm);
    const all = this.contrastsOf(arm.label);
    if (!standing) {
      // A run of daemons that serves one attack alone is dear, so it waits for the last look, and for no verdict before it.
      const isApart = !arm.part && this.arms.some(({ part }) => part);
      return look === undefined || !isApart || (look > 0 && !all.some(shows.harm));
    }
    const hasGain = all.some(shows.gain);
    if (all.some(shows.harm)) {
      // The verdict stands. One more look goes to what may make it a trade-off, as extra links often do.
      const atSeveralThetas = this.armsOf(arm.label).some((other) => other.attack === arm.attack && other !== arm);
      // A living network is dear, so there the hint must be twice as clear.
      const clear = atSeveralThetas ? 0 : arm.scenario.rate === undefined ? FUTILE : 2 * FUTILE;
      const hints = ({ detection, standardError }: Contrast): boolean => detection.value < -clear * standardError;
      return look === 1 && !hasGain && standing.contrasts.some(hints);
    }
    // The first look has too little training, and too few floods for delivery, to clear a policy that differs at all.
    if (!isIdentical(standing) && (look === 1 || standing.own.arm.look?.brief)) return true;
    return standing.contrasts.some((contrast) => {
      const { detection, standardError, delivery } = contrast;
      const [sought, reach] = [soughtFor(contrast), FUTILE * standardError];
      const mayHarm = detection.value + Math.max(reach, sought / 2) >= sought || isLossy(delivery);
      return mayHarm || (!hasGain && detection.value - reach <= -sought);
    });
  }

  /** The higher it is, the likelier the arm's next look settles the verdict, for what it costs. */
  suspicion(arm: Arm): number {
    const scores = (this.of(arm)?.contrasts ?? []).map(({ detection, standardError, belowBlindGuess }) =>
      // Such a policy has a leak that the estimators have yet to learn.
      belowBlindGuess ? 2 * FUTILE : detection.value / standardError,
    );
    return Math.max(...scores.filter(Number.isFinite), -1e9) - Math.log2(workOf(arm));
  }
}

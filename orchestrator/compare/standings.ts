// What is known of each arm so far, and which arms another look could still decide.

import { criticalValue } from '../stats/intervals.js';
import { type Arm, isAt } from './arms.js';
import { contrastsOf, groupSizesOf, isIdentical, type Standing } from './contrasts.js';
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

  /** Whether a policy's arm gets the look of this number, from 0. */
  wants(arm: Arm, look: number): boolean {
    const standing = this.of(arm);
    if (!standing) return true;
    const all = this.contrastsOf(arm.label);
    const hasGain = all.some(shows.gain);
    if (all.some(shows.harm)) {
      // The verdict stands. One more look goes to what may make it a trade-off, as extra links often do.
      const atSeveralThetas = this.armsOf(arm.label).some((other) => other.attack === arm.attack && other !== arm);
      const hints = ({ detection, standardError }: Contrast): boolean =>
        detection.value < (atSeveralThetas ? 0 : -FUTILE * standardError);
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
    const scores = (this.of(arm)?.contrasts ?? []).map(
      ({ detection, standardError }) => detection.value / standardError,
    );
    return Math.max(...scores.filter(Number.isFinite), -1e9) - (arm.scenario.rate === undefined ? 0 : 1);
  }
}

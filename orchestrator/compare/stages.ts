import type { Reporter } from '../support/reporter.js';
import { type Arm, isAt } from './arms.js';
import type { Checkpoint } from './checkpoint.js';
import { isIdentical } from './contrasts.js';
import type { Look } from './defaults.js';
import { Job, type MeasuredArm } from './job.js';
import { atLook } from './looks.js';
import type { Standings } from './standings.js';

export interface StageOptions {
  /** Without them, every arm is measured once, as it was planned. */
  readonly looks: readonly Look[] | undefined;
  readonly checkpoint: Checkpoint;
  readonly reporter: Reporter;
  /** Stands before the arm's number in the progress line. */
  readonly purpose?: string;
  /** So many of the first look's arms were on disk. */
  onResume?(saved: string): void;
  onArm?(): void;
}

/** Measures look after look, each under the attacks that are still in doubt. An abort throws the signal's reason. */
export async function measureInStages(standings: Standings, options: StageOptions): Promise<void> {
  const { looks, checkpoint, reporter, purpose } = options;
  for (const [number, look] of (looks ?? [undefined]).entries()) {
    const wanted = (arm: Arm): boolean => !arm.baseline && standings.wants(arm, look && number);
    const groups = groupsOf(standings, standings.arms.filter(wanted)).map((planned) => {
      // Training changes nothing between two policies of which the adversary has seen the very same.
      const brief = planned.every((arm) => {
        const standing = standings.of(arm);
        return arm.baseline || (standing ? isIdentical(standing) : number === 0);
      });
      return new Map(planned.map((arm) => [look ? atLook(arm, look, brief) : arm, arm]));
    });
    const noun = [purpose, look && `look ${number + 1}`, 'arm'].filter(Boolean).join(', ');
    const runs = groups.flatMap((group) => [...group.keys()]);
    const job = new Job(noun[0].toUpperCase() + noun.slice(1), runs, checkpoint, reporter);
    if (number === 0 && job.saved) options.onResume?.(job.saved);
    for (const group of groups) {
      const policies = [...group].filter(([, arm]) => wanted(arm)).map(([run]) => run);
      // The baseline goes last, so that a broken policy fails at once.
      const needed = policies.length > 0 ? [...policies, ...[...group.keys()].filter(({ baseline }) => baseline)] : [];
      job.drop([...group.keys()].filter((run) => !needed.includes(run)));
      const done = new Map<Arm, MeasuredArm>();
      for await (const measured of job.measureTogether(needed)) {
        done.set(group.get(measured.arm) as Arm, measured);
        const reference = [...done.values()].find(({ arm }) => arm.baseline);
        for (const [arm, own] of done) {
          // An earlier look stands until both sides of this one have finished.
          if (reference || !standings.of(arm))
            standings.set(arm, { own, reference: arm.baseline ? undefined : reference });
        }
        options.onArm?.();
      }
    }
  }
}

/** Per attack and θ, these arms and then the baseline's. The most suspicious come first, since one `worse` ends the work. */
function groupsOf(standings: Standings, arms: readonly Arm[]): Arm[][] {
  const suspicion = (group: readonly Arm[]): number => Math.max(...group.map((arm) => standings.suspicion(arm)));
  const groups = standings.arms
    .filter(({ baseline }) => baseline)
    .map((reference) => arms.filter((arm) => isAt(arm, reference)))
    .filter((group) => group.length > 0);
  if (arms.some((arm) => standings.of(arm))) groups.sort((a, b) => suspicion(b) - suspicion(a));
  return groups.map((group) => [...group, standings.referenceOf(group[0])]);
}

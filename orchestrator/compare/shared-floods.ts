import { eavesdropper } from '../../supernode/adversaries/eavesdropper.js';
import { adversaryOf } from '../../supernode/adversaries/index.js';
import { prober } from '../../supernode/adversaries/prober.js';
import type { Arm } from './arms.js';
import type { Checkpoint } from './checkpoint.js';
import type { Measurement } from './measure.js';

/** These answer alike for both adversaries when they are given the same reports. Another estimator need not. */
const SAME_ANSWERS: readonly string[] = ['first-timestamp', 'learned'];

/** A prober's measurement, where the eavesdropper's has shown that probes would change nothing. */
export function sharedMeasurement(arm: Arm, checkpoint: Checkpoint): Measurement | undefined {
  const { scenario, experiment } = arm;
  if (scenario.adversary !== prober.name || !scenario.estimator.every((name) => SAME_ANSWERS.includes(name))) {
    return undefined;
  }
  const heard = checkpoint.read({ ...arm, scenario: { ...scenario, adversary: eavesdropper.name } });
  if (!heard?.sameWithProbes) return undefined;
  // No closed form speaks of a prober.
  const scores = Object.entries(heard.summary.estimators).map(([name, score]) => [name, { ...score, theory: [] }]);
  const adversary = adversaryOf(experiment.setup).spec;
  return { ...heard, summary: { ...heard.summary, adversary, estimators: Object.fromEntries(scores) } };
}

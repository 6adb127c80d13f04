// Whether a run that did not keep time can still carry a verdict.

import type { RunSummary } from '../scoring/summary.js';
import type { Difference } from './result.js';

/** A run's tolerance is the lag that moves its detection by this much at most. */
const BIAS_AT_TOLERANCE = 0.02;
/** A difference stands if it is this many times what the lag could make. */
const FAR_LARGER = 3;

/** How far the worst lag among these runs could have moved a detection rate. 0 if all kept time. */
export function lagBiasOf(runs: readonly Pick<RunSummary, 'fidelity'>[]): number {
  const biases = runs.map(({ fidelity: { verdict, reasons, measured } }) => {
    if (verdict === 'ok') return 0;
    const isLagAlone = measured && measured.hopMs > measured.toleranceMs && reasons.length === 1;
    return isLagAlone ? (BIAS_AT_TOLERANCE * measured.hopMs) / measured.toleranceMs : 1;
  });
  return Math.max(0, ...biases);
}

export function outweighsLag({ value }: Difference, bias: number): boolean {
  return Math.abs(value) > FAR_LARGER * bias;
}

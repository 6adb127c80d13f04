import { createHash } from 'node:crypto';
import { buildId } from '../support/files.js';
import type { FileEstimator } from '../user-code/estimator-file.js';
import type { Run } from './execute.js';

/** A hash of all that the runs' files held, and of the code that runs them. */
export function inputsOf(runs: readonly Run[]): string {
  const hash = createHash('sha256').update(buildId());
  for (const { experiment, estimators = [] } of runs) {
    hash.update(JSON.stringify([experiment.setup, estimators.map((each) => (each as FileEstimator).sha256)]));
    for (const part of Object.values(experiment.population ?? {})) {
      hash.update(ArrayBuffer.isView(part) ? (part as Uint8Array) : JSON.stringify(part ?? null));
    }
  }
  return hash.digest('hex');
}

import type { Experiment } from '../experiment/experiment.js';
import type { Trial } from '../experiment/trial.js';
import { Simulation } from '../virtual/simulation.js';
import { type PlainError, plainError } from './plain-error.js';
import { builtOnce, type Shared } from './shared.js';

export interface TrialTask {
  readonly experiment: Shared<Experiment>;
  readonly first: number;
  readonly count: number;
}

export interface TrialBatch {
  readonly trials: Trial[];
  readonly elapsedMs: number;
  /** What ended the batch early. The trials before it stand, as they would on one thread. */
  readonly error?: PlainError;
}

const simulationOf = builtOnce((experiment: Experiment) => new Simulation(experiment));

export function simulateBatch({ experiment, first, count }: TrialTask): TrialBatch {
  const simulation = simulationOf(experiment);
  const startMs = performance.now();
  const trials: Trial[] = [];
  try {
    for (let tx = first; tx < first + count; tx++) trials.push(simulation.trial(tx));
    return { trials, elapsedMs: performance.now() - startMs };
  } catch (error) {
    return { trials, elapsedMs: performance.now() - startMs, error: plainError(error) };
  }
}

import type { Suspects } from '../../supernode/estimator.js';
import type { Design } from '../experiment/experiment.js';
import type { Sighting } from '../experiment/trial.js';
import { builtOnce, type Shared } from '../threads/shared.js';
import { EstimatorSet } from './estimator-set.js';
import type { Grid } from './grid.js';
import { resolveEstimators } from './registry.js';

/** A set of built-in estimators, as data that can cross to a thread. */
export interface SetRecipe {
  readonly design: Design;
  readonly grid: Grid;
  readonly names: readonly string[];
  readonly models: readonly unknown[];
}

export interface EstimationTask {
  readonly recipe: Shared<SetRecipe>;
  readonly sightings: readonly Sighting[];
}

export interface EstimationBatch {
  /** Per sighting, then per estimator. */
  readonly suspects: readonly (readonly Suspects[])[];
  readonly notices: readonly string[];
}

const prepared = builtOnce(({ design, grid, names, models }: SetRecipe) => {
  const notices: string[] = [];
  return {
    notices,
    set: new EstimatorSet(design, grid, resolveEstimators(names), models, (text) => notices.push(text)),
  };
});

export function estimateBatch({ recipe, sightings }: EstimationTask): EstimationBatch {
  const { set, notices } = prepared(recipe);
  // Typed arrays cross to another thread many times faster than plain ones.
  const packed = ({ nodes, scores }: Suspects): Suspects => ({
    nodes: new Int32Array(nodes),
    scores: new Float64Array(scores),
  });
  return { suspects: sightings.map((sighting) => set.estimate(sighting).suspects.map(packed)), notices };
}

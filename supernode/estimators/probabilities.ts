import type { Suspects } from '../estimator.js';

/** Far above the rounding that the order of a sum causes, and far below any real difference. */
const TIE_TOLERANCE = 1e-9;

/**
 * Turns the weights of `nodes` into probabilities. Nodes of weight 0 are left out. Weights that differ only by
 * rounding come out equal, so that symmetric nodes tie whatever their numbers.
 */
export function toProbabilities(nodes: ArrayLike<number>, weights: Float64Array): Suspects {
  if (!weights.every(Number.isFinite)) throw new RangeError('An estimator computed a weight that is not finite.');
  const levels = new Map<number, number>();
  let level = 0;
  let total = 0;
  for (const weight of weights.slice().sort()) {
    if (weight > level * (1 + TIE_TOLERANCE)) level = weight;
    else if (weight !== level) levels.set(weight, level);
    total += level;
  }
  const suspects = { nodes: [] as number[], scores: [] as number[] };
  weights.forEach((weight, place) => {
    if (weight <= 0) return;
    suspects.nodes.push(nodes[place]);
    suspects.scores.push((levels.get(weight) ?? weight) / total);
  });
  return suspects;
}

import type { Suspects } from '../../estimator.js';

/** Far above the rounding that the order of a sum causes, and far below any real difference. */
const TIE_TOLERANCE = 1e-9;

/**
 * Turns one weight per node into probabilities. Nodes of weight 0 are left out. Weights that differ only by
 * rounding come out equal, so that symmetric nodes tie whatever their numbers.
 */
export function toProbabilities(weights: Float64Array): Suspects {
  const rising = weights.slice().sort();
  const levels = new Map<number, number>();
  let total = 0;
  for (let place = 0, level = 0; place < rising.length; place++) {
    const weight = rising[place];
    if (weight > level * (1 + TIE_TOLERANCE)) level = weight;
    else if (weight !== level) levels.set(weight, level);
    total += level;
  }
  if (Number.isNaN(rising[rising.length - 1]) || !Number.isFinite(total)) {
    throw new RangeError('An estimator computed a weight that is not a finite number.');
  }
  const nodes: number[] = [];
  const scores: number[] = [];
  weights.forEach((weight, node) => {
    if (weight <= 0) return;
    nodes.push(node);
    scores.push((levels.get(weight) ?? weight) / total);
  });
  return { nodes, scores };
}

import type { Setting, Suspects } from '../../estimator.js';
import type { Observation } from '../../observation.js';
import { toProbabilities } from '../posterior/probabilities.js';
import { FEATURE_COUNT, Features } from './features.js';
import type { LearnedModel } from './model.js';
import { Network, softmax } from './network.js';

/** Applies a model: every honest node gets a probability. */
export function rankerOf(setting: Setting, model: LearnedModel): (observation: Observation) => Suspects {
  const features = new Features(setting, model.reading);
  const network = new Network(Float64Array.from(model.units.flat()));
  const means = Float64Array.from(model.means);
  const scales = Float64Array.from(model.scales);
  const raw = new Float64Array(FEATURE_COUNT);
  const row = new Float32Array(FEATURE_COUNT);
  const outputs = new Float64Array(network.units);
  return (observation) => {
    features.load(observation);
    const weights = new Float64Array(features.size).fill(Number.NEGATIVE_INFINITY);
    for (let node = 0; node < features.size; node++) {
      if (!features.honest[node]) continue;
      features.write(node, raw);
      for (let index = 0; index < FEATURE_COUNT; index++) row[index] = (raw[index] - means[index]) * scales[index];
      weights[node] = network.score(row, 0, outputs, 0);
    }
    softmax(weights, weights.length);
    const { nodes, leaders } = features.timeline;
    if (model.followsFirstReport && leaders > 0) liftToTop(weights, nodes.slice(0, leaders));
    return toProbabilities(weights);
  };
}

/** Puts `leaders` just ahead with the least change: they share their weight evenly with those that outweigh them. */
function liftToTop(weights: Float64Array, leaders: readonly number[]): void {
  const pool = new Set(leaders);
  let total = leaders.reduce((sum, node) => sum + weights[node], 0);
  for (const node of [...weights.keys()].sort((a, b) => weights[b] - weights[a])) {
    if (weights[node] <= total / pool.size) break;
    if (!pool.has(node)) total += weights[node];
    pool.add(node);
  }
  for (const node of pool) weights[node] = total / pool.size;
  for (const node of leaders) weights[node] *= 1 + 1e-6;
}

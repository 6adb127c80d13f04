import type { Knowledge, Suspects } from '../../estimator.js';
import type { Observation } from '../../observation.js';
import { toProbabilities } from '../../suspects.js';
import { weightOf } from './calibration.js';
import { usedFeatures } from './examples.js';
import { Features } from './features.js';
import type { LearnedModel } from './model.js';
import { Network } from './network.js';

/** So many rows of features stay in the processor's cache. */
const ROWS_AT_ONCE = 64;

/** What a network makes of one observation. */
export interface Ranking {
  /** Per node, how far its score lies below the best. `Infinity` for a spy. */
  readonly gaps: Float64Array;
  /** The nodes that first timestamp names. */
  readonly leaders: readonly number[];
}

export function rankerOf(
  knowledge: Knowledge,
  model: Pick<LearnedModel, 'reading' | 'means' | 'scales' | 'units'>,
): (observation: Observation) => Ranking {
  const features = new Features(knowledge, model.reading);
  const used = Int32Array.from(usedFeatures(model.scales));
  const ofUsed = (values: readonly number[]): number[] => Array.from(used, (feature) => values[feature]);
  const weights = model.units.flatMap((unit) => [...ofUsed(unit), ...unit.slice(features.count)]);
  const network = new Network(Float64Array.from(weights), used.length);
  const means = Float64Array.from(ofUsed(model.means));
  const scales = Float64Array.from(ofUsed(model.scales));
  const raw = new Float64Array(features.count);
  const rows = new Float32Array(ROWS_AT_ONCE * used.length);
  const outputs = new Float64Array(ROWS_AT_ONCE * network.units);
  const writeRow = (node: number, first: number): void => {
    features.write(node, raw);
    for (let index = 0; index < used.length; index++) {
      rows[first + index] = (raw[used[index]] - means[index]) * scales[index];
    }
  };
  return (observation) => {
    features.load(observation);
    const { size, honest, logOdds } = features;
    const scores = new Float64Array(size);
    for (let first = 0; first < size; first += ROWS_AT_ONCE) {
      const count = Math.min(ROWS_AT_ONCE, size - first);
      for (let row = 0; row < count; row++) if (honest[first + row]) writeRow(first + row, row * used.length);
      network.score(rows, count, outputs, scores.subarray(first));
    }
    let best = -Number.MAX_VALUE;
    for (let node = 0; node < size; node++) {
      scores[node] = honest[node] ? scores[node] + logOdds[node] : Number.NEGATIVE_INFINITY;
      best = Math.max(best, scores[node]);
    }
    for (let node = 0; node < size; node++) scores[node] = best - scores[node];
    return { gaps: scores, leaders: features.leaders };
  };
}

/** Applies a model: every honest node gets a probability. */
export function estimateWith(knowledge: Knowledge, model: LearnedModel): (observation: Observation) => Suspects {
  const rank = rankerOf(knowledge, model);
  const nodes = Int32Array.from({ length: knowledge.graph.size }, (_, node) => node);
  return (observation) => {
    const { gaps, leaders } = rank(observation);
    const weights = gaps.map((gap) => weightOf(gap, model.slopes));
    if (model.followsFirstReport && leaders.length > 0) liftToTop(weights, leaders);
    return toProbabilities(nodes, weights);
  };
}

/** Puts `leaders` just ahead with the least change: they share their weight evenly with those that outweigh them. */
function liftToTop(weights: Float64Array, leaders: readonly number[]): void {
  const pool = new Set(leaders);
  let total = leaders.reduce((sum, node) => sum + weights[node], 0);
  const rivals = [...weights.keys()].filter((node) => weights[node] > total / pool.size && !pool.has(node));
  for (const node of rivals.sort((a, b) => weights[b] - weights[a])) {
    if (weights[node] <= total / pool.size) break;
    total += weights[node];
    pool.add(node);
  }
  for (const node of pool) weights[node] = total / pool.size;
  for (const node of leaders) weights[node] *= 1 + 1e-6;
}

import type { Random } from '../../../node/random/random.js';
import type { LabelledObservation } from '../../estimator.js';
import { FEATURE_COUNT, type Features } from './features.js';

/**
 * One training spread, cut down to its source and a random few of the other nodes.
 *
 * Adding each node's `correction` to its score undoes the uneven draw. A network trained on the few therefore
 * gives probabilities that hold over all nodes.
 */
export interface Example {
  /** The features of each drawn node in turn. The source comes first. */
  readonly rows: Float32Array;
  readonly corrections: Float32Array;
}

/** About this many nodes are drawn evenly from the whole graph. */
const DRAWN_ANYWHERE = 10;
/** Reporters up to this rank are always drawn, and so is the last. */
const SURE_REPORTERS = 5;
/** About this many of the first reporter's neighbours are drawn, and fewer of each later one's. */
const DRAWN_NEIGHBOURS = 8;

export function exampleOf({ observation, source }: LabelledObservation, features: Features, random: Random): Example {
  features.load(observation);
  const { nodes, ranks } = features.timeline;
  const { offsets, targets } = features.links;
  const chances = new Float64Array(features.size).fill(DRAWN_ANYWHERE / features.size);
  nodes.forEach((node, place) => {
    const falloff = 1 / ((1 + ranks[place]) * Math.sqrt(1 + ranks[place]));
    chances[node] += SURE_REPORTERS ** 1.5 * falloff;
    chances[node] += (nodes.length - ranks[place]) ** -1.5;
    const each = falloff * Math.min(1, DRAWN_NEIGHBOURS / (offsets[node + 1] - offsets[node]));
    for (let arc = offsets[node]; arc < offsets[node + 1]; arc++) chances[targets[arc]] += each;
  });
  const drawn = [source];
  for (let node = 0; node < features.size; node++) {
    if (node !== source && features.honest[node] && random.chance(chances[node])) drawn.push(node);
  }
  const rows = new Float32Array(drawn.length * FEATURE_COUNT);
  const row = new Float64Array(FEATURE_COUNT);
  drawn.forEach((node, index) => {
    features.write(node, row);
    rows.set(row, index * FEATURE_COUNT);
  });
  return { rows, corrections: Float32Array.from(drawn, (node) => -Math.log(Math.min(1, chances[node]))) };
}

/** Shifts and scales every feature to mean 0 and variance 1, in place, and returns how. */
export function standardise(examples: readonly Example[]): { means: number[]; scales: number[] } {
  const sums = new Float64Array(FEATURE_COUNT);
  const squares = new Float64Array(FEATURE_COUNT);
  let count = 0;
  for (const { rows } of examples) {
    for (let at = 0; at < rows.length; count++) {
      for (let feature = 0; feature < FEATURE_COUNT; feature++, at++) {
        sums[feature] += rows[at];
        squares[feature] += rows[at] * rows[at];
      }
    }
  }
  const means = sums.map((sum) => sum / count);
  const scales = squares.map((square, feature) => {
    const variance = square / count - means[feature] ** 2;
    // A feature that never varied taught nothing, and one that hardly did must not be blown up.
    return variance < 1e-8 ? 0 : 1 / Math.sqrt(variance + 1e-3);
  });
  for (const { rows } of examples) {
    for (let at = 0; at < rows.length; ) {
      for (let feature = 0; feature < FEATURE_COUNT; feature++, at++) {
        rows[at] = (rows[at] - means[feature]) * scales[feature];
      }
    }
  }
  return { means: [...means], scales: [...scales] };
}

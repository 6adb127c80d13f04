import type { Random } from '../../../node/random/random.js';
import type { LabelledObservation } from '../../estimator.js';
import type { Features } from './features.js';

/**
 * One training spread, cut down to its source and a random few of the other nodes.
 *
 * Adding each node's `correction` to its score undoes the uneven draw. A network trained on the few therefore
 * gives probabilities that hold over all nodes. It also holds the log odds, to which the network only adds.
 */
export interface Example {
  /** The features of each drawn node in turn. The source comes first. */
  readonly rows: Float32Array;
  readonly corrections: Float32Array;
}

export function exampleOf({ observation, source }: LabelledObservation, features: Features, random: Random): Example {
  features.load(observation);
  const chances = features.drawChances();
  const drawn = [source];
  for (let node = 0; node < features.size; node++) {
    if (node !== source && features.honest[node] && random.chance(chances[node])) drawn.push(node);
  }
  const rows = new Float32Array(drawn.length * features.count);
  const row = new Float64Array(features.count);
  drawn.forEach((node, index) => {
    features.write(node, row);
    rows.set(row, index * features.count);
  });
  return {
    rows,
    corrections: Float32Array.from(drawn, (node) => features.logOdds[node] - Math.log(Math.min(1, chances[node]))),
  };
}

/** The features that enter a network. Most adversaries leave many constant, and those cost no time. */
export function usedFeatures(scales: readonly number[]): number[] {
  return [...scales.keys()].filter((feature) => scales[feature] !== 0);
}

/**
 * Shifts and scales each of `count` features to mean 0 and variance 1, and returns how. The rows then hold only the
 * used features.
 */
export function standardise(examples: readonly Example[], count: number): { means: number[]; scales: number[] } {
  const sums = new Float64Array(count);
  const squares = new Float64Array(count);
  let total = 0;
  for (const { rows } of examples) {
    for (let at = 0; at < rows.length; total++) {
      for (let feature = 0; feature < count; feature++, at++) {
        sums[feature] += rows[at];
        squares[feature] += rows[at] * rows[at];
      }
    }
  }
  const means = Array.from(sums, (sum) => sum / total);
  const scales = Array.from(squares, (square, feature) => {
    const variance = square / total - means[feature] ** 2;
    // A feature that never varied taught nothing, and one that hardly did must not be blown up.
    return variance < 1e-8 ? 0 : 1 / Math.sqrt(variance + 1e-3);
  });
  const used = Int32Array.from(usedFeatures(scales));
  for (const { rows } of examples) {
    for (let from = 0, to = 0; from < rows.length; from += count) {
      for (let input = 0; input < used.length; input++) {
        rows[to++] = (rows[from + used[input]] - means[used[input]]) * scales[used[input]];
      }
    }
  }
  return { means, scales };
}

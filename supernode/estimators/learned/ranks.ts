/** A node's value, how far that lies from other nodes', and whether it is near the lowest or the highest. */
export const RANK_FEATURES = 4;

/** Writes those features from column `first` on, into rows of `width`. Returns the nodes that are alone at an end. */
export function writeRanks(
  values: ReadonlyMap<number, number>,
  rows: Float32Array,
  width: number,
  first: number,
): number[] {
  const sorted = Float64Array.from(values.values()).sort();
  const count = sorted.length;
  const mean = sorted.reduce((sum, value) => sum + value, 0) / count;
  const spread = Math.sqrt(sorted.reduce((sum, value) => sum + (value - mean) ** 2, 0) / count);
  const extremes: number[] = [];
  for (const [node, value] of values) {
    const at = node * width + first;
    rows[at] = Math.asinh(value);
    if (!(spread > 1e-9)) continue;
    // Nodes that tie are each as far from an end as the last of them.
    const atMost = countWhile(sorted, (other) => other <= value);
    const atLeast = count - countWhile(sorted, (other) => other < value);
    rows[at + 1] = (value - mean) / spread;
    rows[at + 2] = 1 / atMost;
    rows[at + 3] = 1 / atLeast;
    if (atMost === 1 || atLeast === 1) extremes.push(node);
  }
  return extremes;
}

/** How many of the first values pass, where none passes after one that fails. */
function countWhile(sorted: Float64Array, passes: (value: number) => boolean): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (passes(sorted[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}

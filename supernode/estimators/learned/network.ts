/** Units are evaluated this many at a time, which shares the reads of a row. */
export const UNIT_BLOCK = 4;

/** Scores one candidate from its features, through one hidden layer of rectified units. */
export class Network {
  /** Per unit: one weight for each input, then its bias, then its weight in the score. */
  readonly weights: Float64Array;
  readonly inputs: number;
  readonly units: number;

  constructor(weights: Float64Array, inputs: number) {
    this.inputs = inputs;
    this.weights = weights;
    this.units = weights.length / (inputs + 2);
  }

  /** Scores the row that begins at `rows[start]`, and writes each unit's output from `outputs[first]` on. */
  score(rows: Float32Array, start: number, outputs: Float64Array, first: number): number {
    const { weights, units, inputs } = this;
    const length = inputs + 2;
    let score = 0;
    for (let unit = 0; unit < units; unit += UNIT_BLOCK) {
      const a = unit * length;
      const b = a + length;
      const c = b + length;
      const d = c + length;
      let sumA = weights[a + inputs];
      let sumB = weights[b + inputs];
      let sumC = weights[c + inputs];
      let sumD = weights[d + inputs];
      for (let feature = 0; feature < inputs; feature++) {
        const value = rows[(start + feature) | 0];
        sumA += value * weights[(a + feature) | 0];
        sumB += value * weights[(b + feature) | 0];
        sumC += value * weights[(c + feature) | 0];
        sumD += value * weights[(d + feature) | 0];
      }
      outputs[first + unit] = (sumA + Math.abs(sumA)) / 2;
      outputs[first + unit + 1] = (sumB + Math.abs(sumB)) / 2;
      outputs[first + unit + 2] = (sumC + Math.abs(sumC)) / 2;
      outputs[first + unit + 3] = (sumD + Math.abs(sumD)) / 2;
    }
    for (let unit = 0; unit < units; unit++) score += outputs[first + unit] * weights[unit * length + inputs + 1];
    return score;
  }

  /** Adds `slope` times the gradient of a row's score to `gradient`. `outputs` is as `score` left it. */
  addGradient(
    rows: Float32Array,
    start: number,
    outputs: Float64Array,
    first: number,
    slope: number,
    gradient: Float64Array,
  ): void {
    const { inputs } = this;
    const length = inputs + 2;
    for (let unit = 0; unit < this.units; unit++) {
      const output = outputs[first + unit];
      if (output === 0) continue;
      const at = unit * length;
      const inner = slope * this.weights[at + inputs + 1];
      gradient[at + inputs + 1] += slope * output;
      gradient[at + inputs] += inner;
      for (let feature = 0; feature < inputs; feature++) {
        gradient[(at + feature) | 0] += inner * rows[(start + feature) | 0];
      }
    }
  }
}

/** Turns the first `count` scores into probabilities, in place. */
export function softmax(scores: Float64Array, count: number): void {
  let best = -Number.MAX_VALUE;
  for (let index = 0; index < count; index++) best = Math.max(best, scores[index]);
  let total = Number.MIN_VALUE;
  for (let index = 0; index < count; index++) {
    scores[index] = Math.exp(scores[index] - best);
    total += scores[index];
  }
  for (let index = 0; index < count; index++) scores[index] /= total;
}

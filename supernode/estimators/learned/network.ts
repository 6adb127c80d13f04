/** Units are evaluated this many at a time, which shares the reads of a row. */
export const UNIT_BLOCK = 4;

/** Scores a candidate from its features, through one hidden layer of rectified units. */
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

  /** Scores the first `count` rows. `outputs` gets each unit's output, row by row. */
  score(rows: Float32Array, count: number, outputs: Float64Array, scores: Float64Array): void {
    const { weights, units, inputs } = this;
    for (let row = 0; row < count; row += 2) {
      for (let unit = 0; unit < units; unit += UNIT_BLOCK) {
        this.#evaluateBlock(rows, row, Math.min(row + 1, count - 1), unit, outputs);
      }
    }
    for (let row = 0; row < count; row++) {
      let score = 0;
      for (let unit = 0; unit < units; unit++) {
        score += outputs[row * units + unit] * weights[unit * (inputs + 2) + inputs + 1];
      }
      scores[row] = score;
    }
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

  /** A block of units on two rows. Reading is what costs, and this makes eight products of six reads. */
  #evaluateBlock(rows: Float32Array, one: number, other: number, unit: number, outputs: Float64Array): void {
    const { weights, units, inputs } = this;
    const a = unit * (inputs + 2);
    const b = a + inputs + 2;
    const c = b + inputs + 2;
    const d = c + inputs + 2;
    let oneA = weights[a + inputs];
    let oneB = weights[b + inputs];
    let oneC = weights[c + inputs];
    let oneD = weights[d + inputs];
    let otherA = oneA;
    let otherB = oneB;
    let otherC = oneC;
    let otherD = oneD;
    const oneStart = one * inputs;
    const otherStart = other * inputs;
    for (let feature = 0; feature < inputs; feature++) {
      const oneValue = rows[(oneStart + feature) | 0];
      const otherValue = rows[(otherStart + feature) | 0];
      const weightA = weights[(a + feature) | 0];
      const weightB = weights[(b + feature) | 0];
      const weightC = weights[(c + feature) | 0];
      const weightD = weights[(d + feature) | 0];
      oneA += oneValue * weightA;
      oneB += oneValue * weightB;
      oneC += oneValue * weightC;
      oneD += oneValue * weightD;
      otherA += otherValue * weightA;
      otherB += otherValue * weightB;
      otherC += otherValue * weightC;
      otherD += otherValue * weightD;
    }
    writeRectified(outputs, one * units + unit, oneA, oneB, oneC, oneD);
    writeRectified(outputs, other * units + unit, otherA, otherB, otherC, otherD);
  }
}

function writeRectified(outputs: Float64Array, first: number, a: number, b: number, c: number, d: number): void {
  outputs[first] = (a + Math.abs(a)) / 2;
  outputs[first + 1] = (b + Math.abs(b)) / 2;
  outputs[first + 2] = (c + Math.abs(c)) / 2;
  outputs[first + 3] = (d + Math.abs(d)) / 2;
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

import type { Random } from '../../../node/random/random.js';
import type { Example } from './examples.js';
import { Network, softmax } from './network.js';

const EPOCHS = 5;
/** A few examples are gone through more often, up to this many steps or epochs. */
const ENOUGH = { steps: 300, epochs: 40 };
/** The first step's size. It falls evenly to 0. */
const LEARNING_RATE = 0.007;
const WEIGHT_DECAY = 0.3;
const EXAMPLES_PER_STEP = 16;
/** A smaller slope than this is followed only now and then, at this size, which is faster and right on average. */
const SMALL_SLOPE = 0.02;

/** Fits a network to name each example's source, by Adam with weight decay on the cross-entropy. */
export class Fit {
  readonly network: Network;
  readonly epochs: number;
  readonly #examples: readonly Example[];
  readonly #random: Random;
  readonly #totalSteps: number;
  readonly #gradient: Float64Array;
  readonly #momentum: Float64Array;
  readonly #energy: Float64Array;
  readonly #scores: Float64Array;
  readonly #outputs: Float64Array;
  #steps = 0;

  constructor(examples: readonly Example[], inputs: number, units: number, random: Random) {
    const weights = Float64Array.from({ length: units * (inputs + 2) }, () => (random.uniform() - 0.5) * 0.3);
    const mostRows = examples.reduce((most, { corrections }) => Math.max(most, corrections.length), 0);
    this.network = new Network(weights, inputs);
    this.#examples = examples;
    this.#random = random;
    const steps = Math.ceil(examples.length / EXAMPLES_PER_STEP);
    this.epochs = Math.max(EPOCHS, Math.min(ENOUGH.epochs, Math.round(ENOUGH.steps / steps)));
    this.#totalSteps = this.epochs * steps;
    this.#gradient = new Float64Array(weights.length);
    this.#momentum = new Float64Array(weights.length);
    this.#energy = new Float64Array(weights.length);
    this.#scores = new Float64Array(mostRows);
    this.#outputs = new Float64Array(mostRows * units);
  }

  /** One pass over the examples. */
  epoch(): void {
    this.#random.shuffled(this.#examples).forEach((example, index, { length }) => {
      this.#addGradient(example);
      if ((index + 1) % EXAMPLES_PER_STEP === 0 || index + 1 === length) this.#step();
    });
  }

  #addGradient({ rows, corrections }: Example): void {
    const { network } = this;
    const scores = this.#scores;
    network.score(rows, corrections.length, this.#outputs, scores);
    for (let row = 0; row < corrections.length; row++) scores[row] += corrections[row];
    softmax(scores, corrections.length);
    scores[0] -= 1;
    for (let row = 0; row < corrections.length; row++) {
      let slope = scores[row];
      if (row > 0 && slope < SMALL_SLOPE) {
        if (!this.#random.chance(slope / SMALL_SLOPE)) continue;
        slope = SMALL_SLOPE;
      }
      network.addGradient(rows, row * network.inputs, this.#outputs, row * network.units, slope, this.#gradient);
    }
  }

  #step(): void {
    const { weights } = this.network;
    const gradient = this.#gradient;
    const momentum = this.#momentum;
    const energy = this.#energy;
    const rate = LEARNING_RATE * (1 - this.#steps++ / this.#totalSteps);
    const unbias = Math.sqrt(1 - 0.99 ** this.#steps) / (1 - 0.9 ** this.#steps);
    for (let index = 0; index < weights.length; index++) {
      momentum[index] += 0.1 * (gradient[index] - momentum[index]);
      energy[index] += 0.01 * (gradient[index] * gradient[index] - energy[index]);
      weights[index] -=
        rate * ((unbias * momentum[index]) / (Math.sqrt(energy[index]) + 1e-6) + WEIGHT_DECAY * weights[index]);
    }
    gradient.fill(0);
  }
}

import type { Suspects } from '../../supernode/estimator.js';
import { creditOf, type Position } from '../../supernode/suspects.js';
import { type Dependence, Mean } from '../stats/mean.js';
import type { EstimatorScore } from './summary.js';

const SET_MASS = 0.9;
const CALIBRATION_BINS = 10;

/** How much doubt an estimator's probabilities leave, and whether they can be believed. */
export class Anonymity {
  readonly #bins: { claimed: number; detection: Mean }[];
  #count = 0;
  #entropyBits = 0;
  #size = 0;
  #claimed = 0;
  #judged = 0;
  #covered = 0;

  constructor(dependence: Dependence) {
    this.#bins = Array.from({ length: CALIBRATION_BINS }, () => ({ claimed: 0, detection: new Mean(dependence) }));
  }

  add(tx: number, { scores }: Suspects, truth?: { sender: number; position: Position }): void {
    if (scores.length === 0) return;
    const falling = new Float64Array(scores).sort().reverse();
    let size = 0;
    let mass = 0;
    while (size < falling.length && mass < SET_MASS - 1e-9) mass += falling[size++];
    this.#count++;
    this.#size += size;
    this.#claimed += mass;
    for (const chance of falling) if (chance > 0) this.#entropyBits -= chance * Math.log2(chance);
    if (!truth) return;
    this.#judged++;
    this.#covered += creditOf(truth.position, size);
    const bin = this.#bins[Math.min(CALIBRATION_BINS - 1, Math.floor(falling[0] * CALIBRATION_BINS))];
    bin.claimed += falling[0];
    bin.detection.add(tx, truth.sender, creditOf(truth.position));
  }

  result(): EstimatorScore['anonymity'] {
    const count = this.#count;
    if (count === 0) return null;
    const coverage = this.#judged > 0 ? this.#covered / this.#judged : null;
    return {
      entropyBits: this.#entropyBits / count,
      set90: { size: this.#size / count, claimed: this.#claimed / count, coverage },
      calibration: this.#bins
        .filter(({ detection }) => detection.count > 0)
        .map(({ claimed, detection }) => ({
          claimed: claimed / detection.count,
          transactions: detection.count,
          ...detection.rate(),
        })),
    };
  }
}

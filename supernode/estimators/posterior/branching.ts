import type { Grid } from './grid.js';
import type { Region } from './region.js';

/** The work grows threefold with each further report. Later ones would also come from a spread that has met itself. */
export const BRANCHING_REPORTS = 3;
/** One likelihood per subset of the reports, which is indexed by its bits. */
const SUBSETS = 2 ** BRANCHING_REPORTS;
/** Keeps a reporter's chance of silence large enough to divide by. */
const LEAST_SILENCE = 1e-100;

export interface MemberReport {
  readonly member: number;
  /** Per state, the likelihood of the report, in place of the member's silence. */
  readonly likelihood: Float64Array;
}

/**
 * The likelihood of the first few reports, on any graph. Unlike belief propagation, it is not upset by hubs.
 *
 * So early, a spread has hardly met itself. It is taken as a branching process, in which each holder relays on all
 * links but the one that it heard on. One pass backwards in time then gives, per arc and subset of the reports, the
 * likelihood that just this subset comes from behind the arc. Nothing is iterated, and there is exactly one source.
 *
 * The likelihoods of an arc are the coefficients of a polynomial in a, b and c, one variable a report, where squares
 * are 0. A node multiplies the polynomials of its arcs, which is done by adding their logarithms.
 */
export class Branching {
  /** Kept between estimates. */
  #memory = new Float64Array(0);

  /** Per member, the likelihood that it is the source, but for a common factor. `silences` are per member and state. */
  likelihoods(
    region: Region,
    grid: Grid,
    silences: readonly Float64Array[],
    reports: readonly MemberReport[],
  ): Float64Array {
    const { offsets, reverse } = region;
    const length = SUBSETS * reverse.length;
    if (this.#memory.length < 3 * length) this.#memory = new Float64Array(3 * length);
    this.#memory.fill(0, 0, 3 * length);
    // What an arc's near end sends, at the end of the current state; what it receives, at the middle of this and the next.
    const sent = this.#memory.subarray(0, length);
    let received = this.#memory.subarray(length, 2 * length);
    let receivedNext = this.#memory.subarray(2 * length, 3 * length);
    for (let at = 0; at < length; at += SUBSETS) sent[at] = received[at] = 1;

    const likelihoods = new Float64Array(region.nodes.length);
    const allReports = 2 ** reports.length - 1;
    const logarithm = new Float64Array(SUBSETS);
    const product = new Float64Array(SUBSETS);
    for (let state = grid.states - 2; state >= 0; state--) {
      const idle = grid.halfIdle[state] ** 2;
      const halfIdleNext = state > 0 ? grid.halfIdle[state - 1] : 1;
      for (let member = 0; member < likelihoods.length; member++) {
        logarithm.fill(0);
        logarithm[0] = Math.max(LEAST_SILENCE, silences[member][state]);
        for (let place = 0; place < reports.length; place++) {
          if (reports[place].member === member) logarithm[1 << place] = reports[place].likelihood[state] / logarithm[0];
        }
        const end = offsets[member + 1];
        for (let arc = offsets[member]; arc < end; arc++) takeLogarithm(received, SUBSETS * arc, logarithm);
        if (grid.start[state] > 0) {
          exponentiate(logarithm, ONE, 0, product);
          likelihoods[member] += grid.start[state] * Math.max(0, product[allReports]);
        }
        for (let arc = offsets[member]; arc < end && state > 0; arc++) {
          exponentiate(logarithm, received, SUBSETS * arc, product);
          for (let subset = 0, from = SUBSETS * arc, to = SUBSETS * reverse[arc]; subset < SUBSETS; subset++) {
            const now = product[subset];
            const waiting = idle * (sent[from + subset] - now);
            sent[from + subset] = now + waiting;
            receivedNext[to + subset] = now + halfIdleNext * waiting;
          }
        }
      }
      [received, receivedNext] = [receivedNext, received];
    }
    return likelihoods;
  }
}

/** The polynomial 1, which is also its own logarithm in the form used here. */
const ONE = Float64Array.of(1, 0, 0, 0, 0, 0, 0, 0);

/**
 * Replaces the polynomial at `values[at]` by its logarithm, and adds that to `sum`. The constant term stays
 * as it is, a factor.
 */
function takeLogarithm(values: Float64Array, at: number, sum: Float64Array): void {
  const inverse = 1 / values[at];
  const a = values[at + 1] * inverse;
  const b = values[at + 2] * inverse;
  const c = values[at + 4] * inverse;
  const ab = values[at + 3] * inverse - a * b;
  const ac = values[at + 5] * inverse - a * c;
  const bc = values[at + 6] * inverse - b * c;
  const abc = values[at + 7] * inverse - (a * (bc + b * c) + b * ac + c * ab);
  sum[0] *= values[at];
  sum[1] += a;
  sum[2] += b;
  sum[3] += ab;
  sum[4] += c;
  sum[5] += ac;
  sum[6] += bc;
  sum[7] += abc;
  values[at + 1] = a;
  values[at + 2] = b;
  values[at + 3] = ab;
  values[at + 4] = c;
  values[at + 5] = ac;
  values[at + 6] = bc;
  values[at + 7] = abc;
}

/** Writes to `product` the polynomial whose logarithm is `sum` less the one at `without[at]`. */
function exponentiate(sum: Float64Array, without: Float64Array, at: number, product: Float64Array): void {
  const factor = sum[0] / without[at];
  const a = sum[1] - without[at + 1];
  const b = sum[2] - without[at + 2];
  const ab = sum[3] - without[at + 3];
  const c = sum[4] - without[at + 4];
  const ac = sum[5] - without[at + 5];
  const bc = sum[6] - without[at + 6];
  const abc = sum[7] - without[at + 7];
  product[0] = factor;
  product[1] = factor * a;
  product[2] = factor * b;
  product[3] = factor * (ab + a * b);
  product[4] = factor * c;
  product[5] = factor * (ac + a * c);
  product[6] = factor * (bc + b * c);
  product[7] = factor * (abc + a * (bc + b * c) + b * ac + c * ab);
}

import { type Grid, rescale } from './grid.js';
import type { Region } from './region.js';

/** A likelihood per state, kept as `values` times e to the `logScale`, because products of many underflow. */
interface Scaled {
  readonly values: Float64Array;
  logScale: number;
}

/**
 * Per member of a tree, the likelihood that it is the source, but for a common factor. It is exact up to the grid.
 * `evidence` holds each member's own likelihood per state.
 */
export function treeLikelihoods(region: Region, grid: Grid, evidence: readonly Float64Array[]): Float64Array {
  const size = region.nodes.length;
  // Members are numbered breadth first, so a parent comes before its children.
  const children = region.nodes.map((_, member) =>
    region.targets.subarray(region.offsets[member], region.offsets[member + 1]).filter((other) => other > member),
  );
  const own = (member: number): Scaled => ({ values: evidence[member].slice(), logScale: 0 });

  // Per member, the likelihood of the reports in its subtree, per state of its parent.
  const upward = new Array<Scaled>(size);
  for (let member = size - 1; member > 0; member--) {
    const subtree = own(member);
    for (const child of children[member]) multiply(subtree, upward[child]);
    grid.acrossLink(subtree.values, subtree.values);
    upward[member] = subtree;
  }

  // Per member, the likelihood of the reports outside its subtree, per state of its own.
  const downward = new Map<number, Scaled>();
  const logLikelihoods = new Float64Array(size);
  for (let member = 0; member < size; member++) {
    const product = own(member);
    const above = downward.get(member);
    if (above) multiply(product, above);
    downward.delete(member);
    // Likelihoods are 0 after a report, so a child is left out by products from both sides and not by division.
    const withoutChild = Array.from(children[member], (child) => {
      const earlier = { values: product.values.slice(), logScale: product.logScale };
      multiply(product, upward[child]);
      return earlier;
    });
    const later = { values: new Float64Array(grid.states).fill(1), logScale: 0 };
    for (let place = withoutChild.length - 1; place >= 0; place--) {
      const rest = withoutChild[place];
      multiply(rest, later);
      grid.acrossLink(rest.values, rest.values);
      downward.set(children[member][place], rest);
      if (place > 0) multiply(later, upward[children[member][place]]);
    }
    let likelihood = 0;
    for (let state = 0; state < grid.states; state++) likelihood += grid.start[state] * product.values[state];
    logLikelihoods[member] = product.logScale + Math.log(likelihood);
  }
  const best = logLikelihoods.reduce((a, b) => Math.max(a, b), -Number.MAX_VALUE);
  return logLikelihoods.map((logLikelihood) => Math.exp(logLikelihood - best));
}

function multiply(product: Scaled, factor: Scaled): void {
  for (let state = 0; state < product.values.length; state++) product.values[state] *= factor.values[state];
  product.logScale += factor.logScale + rescale(product.values);
}

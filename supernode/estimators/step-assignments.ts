import { EstimatorError } from '../estimator.js';

const MOST_SUBSETS = 200_000;

/** Children of one node that are alike. */
export interface Children {
  /** Per free step of the parent, the spreads below one such child if it is told in that step. */
  readonly spreads: readonly bigint[];
  readonly copies: number;
  /** True for a single child with a reporter below it, which must have been told. */
  readonly required: boolean;
}

/** The bits of a subset that count how many of some children have been told. */
interface Field {
  readonly one: bigint;
  readonly mask: bigint;
  readonly children: Children;
}

function mergeAlike(all: readonly Children[]): readonly Children[] {
  const optional = all.filter(({ required }) => !required);
  if (optional.length < 2) return all;
  const merged = new Map<string, Children>();
  for (const children of optional) {
    const key = children.spreads.join();
    merged.set(key, { ...children, copies: children.copies + (merged.get(key)?.copies ?? 0) });
  }
  return [...all.filter(({ required }) => required), ...merged.values()];
}

/** The ways to fill every step but `except` from children that are alike. */
function fillSteps({ spreads, copies }: Children, except = -1): bigint {
  let ways = 1n;
  let untold = copies;
  for (let step = 0; step < spreads.length && ways > 0n; step++) {
    if (step !== except) ways *= spreads[step] * BigInt(untold--);
  }
  return ways;
}

/** Sums, over every way to give each of `steps` steps to a child of its own, the product of the children's spreads. */
export function countAssignments(children: readonly Children[], steps: number): bigint {
  const all = mergeAlike(children);
  const last = all.at(-1);
  if (!last || last.required || all.length > 2 || (all.length === 2 && !all[0].required)) {
    return countOverSubsets(all, steps);
  }
  // Most nodes lie at the edge of a spread, with silent children that are all alike and at most one other.
  if (all.length === 1) return fillSteps(last);
  return all[0].spreads.reduce(
    (sum, spreads, step) => (spreads > 0n ? sum + spreads * fillSteps(last, step) : sum),
    0n,
  );
}

/** Goes step by step over the subsets of children told so far, and forgets a child after its last possible step. */
function countOverSubsets(all: readonly Children[], steps: number): bigint {
  const open = Array.from({ length: steps }, (): Field[] => []);
  const due = new Array<bigint>(steps).fill(0n);
  const closing = new Array<bigint>(steps).fill(0n);
  let one = 1n;
  for (const children of all) {
    const next = one << BigInt(32 - Math.clz32(children.copies));
    const field = { one, mask: next - one, children };
    let last = -1;
    for (let step = 0; step < steps; step++) {
      if (children.spreads[step] === 0n) continue;
      open[step].push(field);
      last = step;
    }
    if (last < 0 && children.required) return 0n;
    if (last < 0) continue;
    if (children.required) due[last] |= one;
    closing[last] |= field.mask;
    one = next;
  }

  let subsets = new Map([[0n, 1n]]);
  for (let step = 0; step < steps; step++) {
    const grown = new Map<bigint, bigint>();
    for (const [subset, ways] of subsets) {
      for (const { one, mask, children } of open[step]) {
        const untold = children.copies - Number((subset & mask) / one);
        const withChild = subset + one;
        if (untold === 0 || (withChild & due[step]) !== due[step]) continue;
        const kept = withChild & ~closing[step];
        grown.set(kept, (grown.get(kept) ?? 0n) + ways * children.spreads[step] * BigInt(untold));
      }
      if (grown.size > MOST_SUBSETS) {
        throw new EstimatorError(
          'timestamp-rumor-centrality met a node whose neighbours can have been told in too many orders to count. ' +
            'Use a tree of lower degree, or ball-centrality.',
        );
      }
    }
    subsets = grown;
  }
  return subsets.get(0n) ?? 0n;
}

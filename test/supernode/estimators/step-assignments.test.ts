import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { countAssignments } from '../../../supernode/estimators/step-assignments.js';

function oneByOne(untold, step, steps) {
  if (step === steps) return untold.some(({ required }) => required) ? 0n : 1n;
  return untold.reduce(
    (sum, child, place) => sum + child.spreads[step] * oneByOne(untold.toSpliced(place, 1), step + 1, steps),
    0n,
  );
}

describe('countAssignments', () => {
  it('equals the sum over every assignment', () => {
    const group = fc.record({
      spreads: fc.array(fc.bigInt({ min: 0n, max: 2n }), { minLength: 4, maxLength: 4 }),
      copies: fc.integer({ min: 1, max: 3 }),
      required: fc.boolean(),
    });
    const property = fc.property(fc.array(group, { maxLength: 4 }), fc.nat(4), (groups, steps) => {
      const all = groups.map(({ spreads, copies, required }) => ({
        spreads: spreads.slice(0, steps),
        copies: required ? 1 : copies,
        required,
      }));
      const singly = all.flatMap((children) => Array(children.copies).fill(children));
      expect(countAssignments(all, steps)).toBe(oneByOne(singly, 0, steps));
    });
    fc.assert(property, { seed: 1, numRuns: 1000 });
  });

  it('refuses when the subsets are too many', () => {
    const all = Array.from({ length: 40 }, () => ({ spreads: Array(40).fill(1n), copies: 1, required: true }));
    expect(() => countAssignments(all, 40)).toThrow(/too many orders.*ball-centrality/);
  });
});

import { expect, test } from 'vitest';
import { readInput, shareInput } from '../../../orchestrator/support/shared-input.js';

test('a value comes back whole, with its typed arrays in the one shared memory', () => {
  const links = Int32Array.of(9, 1, 2, 3).subarray(1);
  const value = {
    labels: ['a'],
    links,
    again: links,
    roles: Uint8Array.of(1),
    none: new Float64Array(0),
    ms: Infinity,
  };
  const input = shareInput(value);
  const [one, other] = [readInput(structuredClone(input)), readInput(structuredClone(input))];
  expect(one).toEqual(value);
  one.links[0] = 7;
  expect([other.links[0], links[0]]).toEqual([7, 1]);
});

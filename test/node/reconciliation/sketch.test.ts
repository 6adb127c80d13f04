import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { shortIdsOf } from '../../../node/reconciliation/short-id.js';
import { capacityFor, differenceFrom, sketchOf } from '../../../node/reconciliation/sketch.js';

// Random cases, answered by Bitcoin Core's pyminisketch.py, and by BIP 330's formula on its test framework's SipHash.
const vectors = JSON.parse(readFileSync(new URL('vectors.json', import.meta.url), 'utf8'));
const rising = (ids) => ids?.toSorted((a, b) => a - b);

test.each(vectors.sketches)('$ids.length ids at capacity $capacity are as in minisketch', (expected) => {
  const sketch = sketchOf(expected.ids, expected.capacity);
  expect(Buffer.from(sketch).toString('hex')).toBe(expected.sketch);
  expect(rising(differenceFrom(sketch, []))).toEqual(expected.decodes ? expected.ids : undefined);
});

test.each(vectors.shortIds)('the short id $shortId does not depend on whose salt is whose', (expected) => {
  const salts = expected.salts.map(BigInt);
  for (const pair of [salts, salts.toReversed()]) expect(shortIdsOf(pair)(expected.txid)).toBe(expected.shortId);
});

test('any difference that fits is found, however much is shared', () => {
  const ids = fc.uniqueArray(fc.integer({ min: 1, max: 2 ** 32 - 1 }), { maxLength: 60, size: 'max' });
  const property = fc.property(ids, fc.nat(15), fc.nat(15), (all, onlyTheirs, onlyOurs) => {
    const difference = all.slice(0, onlyTheirs + onlyOurs);
    const theirs = [...all.slice(0, onlyTheirs), ...all.slice(difference.length)];
    const found = differenceFrom(sketchOf(theirs, capacityFor(difference.length)), all.slice(onlyTheirs));
    expect(rising(found)).toEqual(rising(difference));
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});

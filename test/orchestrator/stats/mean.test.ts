import { expect, test } from 'vitest';
import { randomStream } from '../../../node/random/random.js';
import { wilson } from '../../../orchestrator/stats/intervals.js';
import { Mean } from '../../../orchestrator/stats/mean.js';

const RUNS = 300;
const INDEPENDENT = { wallet: 1 };

/** How often the interval holds one half, when each group of transactions has its own chance, of mean one half. */
function coverage(dependence, groupOf) {
  const random = randomStream(1, 'coverage');
  let covered = 0;
  for (let run = 0; run < RUNS; run++) {
    const chances = Array.from({ length: 1000 }, () => random.uniform());
    const mean = new Mean(dependence);
    for (let tx = 0; tx < 1000; tx++) {
      const source = random.integer(40);
      mean.add(tx, source, Number(random.chance(chances[groupOf(tx, source)])));
    }
    const { low, high } = mean.rate();
    if (low <= 0.5 && high >= 0.5) covered++;
  }
  return covered / RUNS;
}

test("Wilson's interval matches worked values", () => {
  expect(wilson(5, 10)).toEqual({ low: expect.closeTo(0.2366, 4), high: expect.closeTo(0.7634, 4) });
  expect(wilson(0, 20)).toEqual({ low: 0, high: expect.closeTo(0.1611, 4) });
});

test.each([
  ['a source keeps its luck, as through an epoch', { wallet: 1, stretch: 1 }, (_, source) => source],
  ['neighbours in time share their luck, as on one timer', { wallet: 1, stretch: 1 }, (tx) => tx >> 4],
  ['a wallet has one source', { wallet: 20 }, (tx) => Math.floor(tx / 20)],
])('intervals keep their coverage when %s', (_, dependence, groupOf) => {
  expect(coverage(dependence, groupOf)).toBeGreaterThan(0.9);
  expect(coverage(INDEPENDENT, groupOf)).toBeLessThan(0.75);
});

test('one value gives a mean with no interval', () => {
  const mean = new Mean(INDEPENDENT);
  expect(mean.measure()).toBeNull();
  mean.add(0, 0, 7);
  expect(mean.measure()).toEqual({ mean: 7, low: null, high: null, transactions: 1 });
});

test('stretches that are shorter than the luck lasts lose their coverage', () => {
  const lastsLong = (tx) => Math.floor(tx / 100);
  expect(coverage({ wallet: 1, stretch: 200 }, lastsLong)).toBeGreaterThan(0.9);
  expect(coverage({ wallet: 1, stretch: 1 }, lastsLong)).toBeLessThan(0.85);
});

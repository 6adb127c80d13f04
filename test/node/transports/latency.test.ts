import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { randomStream } from '../../../node/random/random.js';
import { DelayLine, meanDelayMs, REGIONAL } from '../../../node/transports/latency.js';
import { hasShared, sharedPath } from '../../shared.js';
import { expectMean, times } from '../harness.js';

describe('latency', () => {
  it.each([
    [{ kind: 'uniform', minMs: 10, maxMs: 50 }, 30, 10],
    [{ kind: 'regional', year: 2015 }, 119, 114],
    [{ kind: 'regional', year: 2019 }, 124, 119],
  ])('%o has its mean and its floor', (latency, meanMs, leastMs) => {
    const random = randomStream(1);
    const delays = times(5000, () => new DelayLine(latency, 0, 1).arrivalMs(0, random));
    expectMean(delays, meanMs);
    expect(Math.min(...delays)).toBeCloseTo(leastMs, 1);
  });

  it('has a mean of 0 when there is none', () => {
    expect([undefined, { kind: 'fixed', ms: 0 }, { kind: 'fixed', ms: 1 }].map(meanDelayMs)).toEqual([0, 0, 1]);
  });

  it.skipIf(!hasShared).each([2015, 2019])('holds the published table of %i', (year) => {
    const lines = readFileSync(sharedPath('relay-facts.md'), 'utf8').split('\n');
    const first = lines.findIndex((line) => line.startsWith(`| ${year} |`)) + 2;
    const rows = lines.slice(first, first + 6).map((line) => line.split('|').slice(2, -1).map(Number));
    expect(REGIONAL[year]).toEqual({ shares: rows.map((row) => row[6]), meanMs: rows.map((row) => row.slice(0, 6)) });
  });
});

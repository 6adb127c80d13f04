import { readFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { describe, expect, it } from 'vitest';
import {
  diffusionFirstTimestamp,
  diffusionFirstTimestampPrinted,
  reportingCentralityLimit,
  spiesFirstTimestampBound,
  theoryFor,
  trickleFirstTimestampAsymptote,
  trickleFirstTimestampBound,
  trickleLikelihoodLowerBound,
  trickleLikelihoodUpperBound,
} from '../../supernode/theory.js';
import { hasShared, sharedPath } from '../shared.js';

const base = { estimator: 'first-timestamp', policy: 'trickle', degree: 4, theta: 1 };
const lines = (changes) => theoryFor({ ...base, ...changes });
const kinds = (changes) => lines(changes).map(({ kind }) => kind);

describe('closed forms', () => {
  it('match cases worked by hand', () => {
    expect(diffusionFirstTimestamp(2, 1)).toBeCloseTo((Math.E ** 2 - 5) / 4, 8);
    expect(diffusionFirstTimestamp(3, 1)).toBeCloseTo(1 / 2, 8);
    expect(diffusionFirstTimestampPrinted(3, 1)).toBeCloseTo(Math.LN2, 12);
    expect(diffusionFirstTimestampPrinted(2, 5)).toBe(1);
    expect(trickleLikelihoodUpperBound(4, 1)).toBeCloseTo(0.6, 12);
    expect(trickleLikelihoodLowerBound(4, 1, 5)).toBeCloseTo(0.6 - 0.32768, 12);
    expect(trickleLikelihoodLowerBound(4, 1, 1)).toBe(0);
    expect(trickleFirstTimestampAsymptote(8)).toBeCloseTo(3 / 8, 12);
    expect(reportingCentralityLimit(3)).toBeCloseTo(1 / 4, 12);
    expect(reportingCentralityLimit(4)).toBeCloseTo(4 / Math.PI - 1, 7);
    expect(spiesFirstTimestampBound(0.1)).toBe(0.1);
    expect(lines({ estimator: 'first-timestamp-strict', degree: 2 })[0].value).toBeCloseTo(1 / 2, 12);
  });

  it('keep their digits at large degrees', () => {
    const d = 1e6;
    const eulerGamma = 0.5772156649;
    expect(trickleFirstTimestampBound(d, 1) * d * Math.LN2).toBeCloseTo(Math.log(d) - eulerGamma, 4);
    expect(reportingCentralityLimit(d)).toBeCloseTo(1 - Math.LN2, 5);
    expect(diffusionFirstTimestamp(d, 1) / diffusionFirstTimestampPrinted(d, 1)).toBeCloseTo(1, 4);
  });

  it('refuse arguments outside their domain', () => {
    expect(() => trickleFirstTimestampBound(1, 1)).toThrow(/degree/);
    expect(() => diffusionFirstTimestamp(4, 0)).toThrow(/θ/);
    expect(() => reportingCentralityLimit(2)).toThrow(/from 3/);
    expect(() => trickleLikelihoodLowerBound(4, 1, -1)).toThrow(/steps/);
    expect(() => spiesFirstTimestampBound(1.5)).toThrow(/0 to 1/);
  });
});

describe('theoryFor', () => {
  it.each([
    [{}, ['exact', 'lower-bound']],
    [{ estimator: 'first-timestamp-strict', degree: 16 }, ['exact', 'printed']],
    [{ estimator: 'first-timestamp-raw' }, ['lower-bound', 'upper-bound', 'lower-bound']],
    [{ policy: 'diffusion' }, ['exact', 'printed']],
    [{ policy: 'diffusion', degree: 2 }, ['exact']],
    [{ theta: undefined, spyShare: 0.1 }, ['lower-bound']],
    [{ estimator: 'ball-centrality', steps: 5 }, ['upper-bound', 'lower-bound']],
    [{ estimator: 'timestamp-rumor-centrality' }, ['upper-bound']],
    [{ estimator: 'learned', steps: 5 }, ['upper-bound']],
    [{ estimator: 'reporting-centrality', policy: 'diffusion' }, ['limit']],
    [{ estimator: 'reporting-centrality', policy: 'diffusion', theta: undefined, spyShare: 0.1 }, ['limit']],
    [{ estimator: 'rumor-centrality', policy: 'diffusion', theta: undefined }, ['limit']],
  ])('gives the lines for %o', (changes, expected) => {
    expect(kinds(changes)).toEqual(expected);
  });

  it.each([
    { policy: 'dandelion' },
    { degree: 1 },
    { theta: 0 },
    { theta: undefined },
    { spyShare: 0.1 },
    { estimator: 'posterior', policy: 'diffusion' },
    { estimator: 'reporting-centrality', policy: 'diffusion', degree: 2 },
  ])('gives none for %o', (changes) => {
    expect(lines(changes)).toEqual([]);
  });
});

describe.skipIf(!hasShared)('against the reference rows', () => {
  const rows = () => parse(readFileSync(sharedPath('reference/trees.csv')), { columns: true, cast: true });

  it('matches every exact row to its four decimals', () => {
    const formulas = {
      'diffusion first-timestamp': diffusionFirstTimestamp,
      'diffusion paper-formula': diffusionFirstTimestampPrinted,
      'diffusion paper-limit': reportingCentralityLimit,
      'trickle paper-formula': trickleFirstTimestampBound,
      'trickle paper-upper-bound': trickleLikelihoodUpperBound,
    };
    const exact = rows().filter(({ trials }) => trials === 'exact');
    expect(exact.length).toBeGreaterThan(50);
    for (const { policy, estimator, d, theta, value } of exact) {
      expect(formulas[`${policy} ${estimator}`](d, theta), `${policy} ${estimator} ${d} ${theta}`).toBeCloseTo(
        value,
        4,
      );
    }
  });

  it('predicts every simulated rate of first timestamp under trickle', () => {
    const places = {
      'first-timestamp/strict': ['first-timestamp-strict', 0],
      'first-timestamp/shared': ['first-timestamp', 0],
      'first-timestamp/source-wins': ['first-timestamp-raw', 1],
    };
    const simulated = rows().filter(({ estimator }) => estimator in places);
    expect(simulated.length).toBeGreaterThan(40);
    for (const { estimator: row, d, theta, value, trials } of simulated) {
      const [estimator, place] = places[row];
      const predicted = lines({ estimator, degree: d, theta })[place].value;
      expect(Math.abs(predicted - value)).toBeLessThan(4 * Math.sqrt((value * (1 - value)) / trials));
    }
  });
});

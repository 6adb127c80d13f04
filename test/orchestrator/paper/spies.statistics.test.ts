import { describe, expect, it } from 'vitest';
import { reportingCentralityLimit } from '../../../supernode/theory.js';
import { scored } from '../scored.js';

const scoreOf = async (estimator, keys) =>
  (await scored({ estimator, ...keys }, { estimators: [estimator] })).estimators[estimator];

describe("the paper's results for spies", () => {
  it.each([
    ['diffusion', 0.1],
    ['diffusion', 0.6],
    ['trickle', 0.1],
    ['trickle', 0.6],
  ])('first timestamp under %s is at least p = %f', async (policy, p) => {
    const keys = { topology: 'tree:d=4', policy, adversary: `spies:p=${p}`, until: 'reports:1', transactions: 1000 };
    expect((await scoreOf('first-timestamp', keys)).low).toBeGreaterThan(p);
  });

  it('reporting centrality approaches C_d as spies are reached', async () => {
    const [transactions, limit] = [1500, reportingCentralityLimit(3)];
    const tolerance = 4 * Math.sqrt((limit * (1 - limit)) / transactions);
    const gapAt = async (reports) => {
      const keys = { topology: 'tree:d=3', adversary: 'spies:p=0.4', until: `reports:${reports}`, transactions };
      return Math.abs((await scoreOf('reporting-centrality', keys)).detection - limit);
    };
    expect(await gapAt(3)).toBeGreaterThan(tolerance);
    expect(await gapAt(31)).toBeLessThan(tolerance);
  });
});

import { describe, expect, it } from 'vitest';
import { SILENT } from '../../../orchestrator/reporter.js';
import { scoreTrials } from '../../../orchestrator/scoring/score.js';
import { virtualTrials } from '../../../orchestrator/threads/trials.js';
import { reportingCentralityLimit } from '../../../supernode/theory.js';
import { experimentOf } from '../scenarios.js';

async function scoreOf(estimator, keys) {
  const experiment = await experimentOf({ estimator, ...keys });
  const trials = virtualTrials(experiment, { threads: 1 }, SILENT);
  return (await scoreTrials(experiment, trials, { estimators: [estimator], threads: 1 })).estimators[estimator];
}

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

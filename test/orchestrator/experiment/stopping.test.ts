import fc from 'fast-check';
import { expect, test } from 'vitest';
import { builtInPolicies } from '../../../node/policies/index.js';
import { prepareEstimators } from '../../../orchestrator/estimation/estimator-set.js';
import { SILENT } from '../../../orchestrator/support/reporter.js';
import { adversaryExamples } from '../../../supernode/adversaries/index.js';
import { leadersOf } from '../../../supernode/suspects.js';
import { trialsOf } from '../experiments.js';
import { experimentOf } from '../scenarios.js';
import { scored } from '../scored.js';

const POLICIES = [...builtInPolicies.map(({ name }) => name), 'examples/acknowledged-stem.ts'];
const ADVERSARIES = [
  ...adversaryExamples.map((spec) => spec.replace('p=0.1', 'p=0.4')),
  'prober+spies:p=0.4',
  'sybils:n=4,share=0.4',
  'examples/newcomer.ts',
  'reconnect:every=2s',
];
const networks = fc.record({
  seed: fc.nat(1000),
  topology: fc.constantFrom('regular:n=8,d=3', 'line:n=7', 'bitcoin:n=10,outbound=3,reconcile=1'),
  latency: fc.constantFrom(undefined, '5ms', 'uniform:min=1ms,max=300ms'),
  reports: fc.integer({ min: 1, max: 3 }),
});

async function outcomesOf(keys) {
  const experiment = await experimentOf(keys);
  const set = await prepareEstimators(experiment, ['first-timestamp'], {}, SILENT);
  const trials = trialsOf(experiment, 5);
  return { trials, named: trials.map(({ sighting }) => leadersOf(set.estimate(sighting).suspects[0])) };
}

test.each(POLICIES)(
  "under %s, an early stop never changes first timestamp's answer, nor delivery pass 100 %",
  async (policy) => {
    for (const [place, adversary] of ADVERSARIES.entries()) {
      const property = fc.asyncProperty(networks, async ({ reports, ...network }) => {
        const keys = { ...network, policy, adversary };
        const whole = await outcomesOf(keys);
        expect((await outcomesOf({ ...keys, until: `reports:${reports}` })).named, adversary).toEqual(whole.named);
        for (const { truth } of whole.trials) expect(truth.reached, adversary).toBeLessThanOrEqual(truth.reachable);
      });
      await fc.assert(property, { seed: place + 100 * POLICIES.indexOf(policy), numRuns: 2 });
    }
  },
);

test("a spy's own word does not end a transaction before any suspect is heard", async () => {
  const keys = {
    policy: 'private-broadcast:recipients=1',
    topology: 'regular:n=8,d=3',
    adversary: 'spies:p=0.5',
    transactions: 400,
  };
  const [early, whole] = [await scored({ ...keys, until: 'reports:1' }), await scored(keys)];
  expect(whole.estimators['first-timestamp'].detection).toBeGreaterThan(0.06);
  expect(early.estimators['first-timestamp'].detection).toBe(whole.estimators['first-timestamp'].detection);
});

test.each([{ adversary: 'spies:p=0.3,drop=true' }, { swallow: 0.3 }])(
  'those who are reached over a private link count as reachable, with %o',
  async (cut) => {
    const experiment = await experimentOf({ topology: 'line:n=9', policy: 'private-broadcast', ...cut });
    const trials = trialsOf(experiment, 40);
    const alongTheGraph = trialsOf(await experimentOf({ topology: 'line:n=9', ...cut }), 40);
    expect(trials.some(({ truth }, tx) => truth.reachable > alongTheGraph[tx].truth.reachable)).toBe(true);
    for (const { truth } of trials.filter(({ truth }) => truth.reachable > 0)) {
      expect(truth.reached).toBe(truth.reachable);
      expect(truth.reach90Ms).toBeGreaterThanOrEqual(truth.reach50Ms);
    }
  },
);

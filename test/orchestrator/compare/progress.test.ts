import { expect, test } from 'vitest';
import { Progress } from '../../../orchestrator/compare/measure/progress.js';
import { SILENT } from '../../../orchestrator/support/reporter.js';

const armIn = (runtime) => ({
  label: 'diffusion',
  scenario: { runtime, transactions: 100, rate: 3, until: 'end' },
  experiment: {
    population: { dialers: new Int32Array(240), supernodeLinks: [1] },
    setup: { adversary: { kind: 'eavesdropper', theta: 1, servers: 1, knownLinks: 1, startKnown: true } },
  },
});

test('a run in virtual time that waits is not priced at the pace of one on sockets', async () => {
  const shares = [];
  const progress = new Progress('Run', { ...SILENT, progress: (_stage, share) => shares.push(share) });
  const [real, twin] = [armIn('processes'), armIn('virtual')];
  for (const arm of [real, twin]) progress.expect(arm);
  await progress.during(real, 'Run 1', async (reporter) => reporter.progress('Broadcasting', 50, 100));
  expect(shares).toEqual([expect.closeTo(0.45)]);
});

test('a resumed job prices the runs that wait at the pace of those that it has on disk', async () => {
  const shares = [];
  const progress = new Progress('Run', { ...SILENT, progress: (_stage, share) => shares.push(share) });
  const [saved, current, waiting] = [1, 2, 3].map(() => armIn('virtual'));
  progress.learn(saved, 1e9);
  for (const arm of [current, waiting]) progress.expect(arm);
  await progress.during(current, 'Run 2', async (reporter) => reporter.progress('Simulating', 50, 100));
  expect(shares).toEqual([expect.closeTo(0)]);
});

import { expect, test } from 'vitest';
import { trialJob, virtualTrials } from '../../../../orchestrator/runtimes/virtual/trials.js';
import { SILENT } from '../../../../orchestrator/support/reporter.js';
import { ThreadedJob } from '../../../../orchestrator/support/threads.js';
import { trialsOf } from '../../experiments.js';
import { experimentOf, listOf, scratchFile } from '../../scenarios.js';

const trialsInThreads = (experiment, count, threads) =>
  new ThreadedJob(trialJob, experiment).map(Array(count).keys(), count, threads);

test.each([
  { policy: 'core-31', theta: 2, latency: 'uniform:max=50ms', sources: 'each', wallet: 3 },
  { policy: 'dandelion++', adversary: 'spies:p=0.2', churn: 'up=1min,down=5s' },
  { policy: 'examples/my-policy.ts' },
  { policy: 'trickle', topology: 'tree:d=3', until: 'reports:4' },
])('%j gives the same trials on any number of threads', async (keys) => {
  const experiment = await experimentOf({ ...keys, transactions: 60 });
  const alone = await listOf(virtualTrials(experiment, { threads: 1 }, SILENT));
  expect(alone).toHaveLength(60);
  for (const threads of [1, 3]) expect(await listOf(trialsInThreads(experiment, 60, threads))).toEqual(alone);
});

test('a policy that fails in a thread is named, and the trials before it stand', async () => {
  const policy = scratchFile(
    'rare.js',
    `export default { name: 'rare', start: (node) => ({ onTransaction() {
      if (node.random.chance(0.1)) throw new Error('unlucky');
    } }) };`,
  );
  const experiment = await experimentOf({ policy, transactions: 200 });
  const trials = [];
  const reading = async () => {
    for await (const trial of trialsInThreads(experiment, 200, 2)) trials.push(trial);
  };
  await expect(reading()).rejects.toMatchObject({ name: 'PolicyError', message: expect.stringContaining('rare.js:2') });
  expect(trials).toEqual(
    trialsOf(experiment, trials.length).map((trial) => ({ ...trial, coverage: { idleHooks: [], longTimers: {} } })),
  );
  expect(() => trialsOf(experiment, trials.length + 1)).toThrow('unlucky');
});

test.each([{}, { rate: 1 }])('an abort ends the trials of %j', async (keys) => {
  const controller = new AbortController();
  const experiment = await experimentOf({ ...keys, transactions: 1_000_000 });
  let count = 0;
  for await (const _ of virtualTrials(experiment, {}, { ...SILENT, signal: controller.signal })) {
    if (++count === 5) controller.abort();
  }
  expect(count).toBe(5);
});

test('a slow reader holds the threads back', async () => {
  const job = new ThreadedJob(trialJob, await experimentOf());
  let started = 0;
  // Batches that seem slow stay at one item each.
  job.run = async (results) => {
    started++;
    return { results, elapsedMs: 1000 };
  };
  const results = job.map(Array(100).keys(), 100, 3);
  for (let read = 0; read < 20; read++) {
    expect((await results.next()).value).toBe(read);
    await new Promise(setImmediate);
    expect(started).toBeLessThanOrEqual(read + 7);
  }
});

import { expect, onTestFinished, test, vi } from 'vitest';
import { scored } from '../scored.js';

const jobs = vi.hoisted(() => []);
vi.mock('../../../orchestrator/threads/pool.js', async (original) => {
  const pool = await original();
  return { ...pool, runInThread: (job, task) => jobs.push(job) && pool.runInThread(job, task) };
});

test('a slow estimator scores the same on threads as on one', async () => {
  // A clock that leaps makes any estimator look slow.
  let nowMs = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => (nowMs += 20));
  onTestFinished(() => clock.mockRestore());
  const keys = { topology: 'regular:n=20,d=4', transactions: 61 };
  const on = (threads) => scored(keys, { estimators: ['posterior', 'first-timestamp'], threads });
  expect(await on(3)).toEqual(await on(1));
  expect(jobs).toContain('estimateBatch');
});

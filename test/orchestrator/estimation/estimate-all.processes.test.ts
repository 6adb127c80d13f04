import { expect, onTestFinished, test, vi } from 'vitest';
import { ThreadedJob } from '../../../orchestrator/support/threads.js';
import { scored } from '../scored.js';

test('a slow estimator scores the same on threads as on one', async () => {
  // A clock that leaps makes any estimator look slow.
  let nowMs = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => (nowMs += 50));
  const batches = vi.spyOn(ThreadedJob.prototype, 'run');
  onTestFinished(() => vi.restoreAllMocks());
  const keys = { topology: 'regular:n=20,d=4', transactions: 61 };
  const on = (threads) => scored(keys, { estimators: ['posterior', 'first-timestamp'], threads });
  expect(await on(3)).toEqual(await on(1));
  expect(batches).toHaveBeenCalled();
});

import { expect, test } from 'vitest';
import { run } from '../../../orchestrator/index.js';
import { scratch } from '../../cli.js';
import { scratchFile } from '../scenarios.js';
import { scored } from '../scored.js';

/** It claims to be independent, but `ownMs` may keep a state. */
const claiming = (ownMs) =>
  scratchFile(
    'claims.js',
    `export default { name: 'claims', timing: () => ({ independent: true }), start(node) {
      const mood = node.random.pick([10, 20000]);
      return { onTransaction(tx, from) {
        for (const peer of node.peers) node.announce(tx, peer, node.random.exponential(from ? 1000 : peer.inbound ? ${ownMs} : 1000));
      } };
    } };`,
  );
const widthOf = ({ estimators: { 'first-timestamp': score } }) => score.high - score.low;
const KEYS = { topology: 'bitcoin:n=16,outbound=3', transactions: 1000, until: 'reports:1' };

test("a file's claim to be independent does not narrow an interval", async () => {
  const summary = await scored({ ...KEYS, policy: claiming('mood'), rate: 3 });
  expect(summary.clustered).toBe(true);
  // Independent trials would give 0.06.
  expect(widthOf(summary)).toBeGreaterThan(0.25);
});

test("nor does it give a wallet's transactions a fresh network each", async () => {
  const keys = { ...KEYS, runtime: 'virtual', transactions: 20, wallet: 5, out: scratch() };
  expect((await run({ ...keys, policy: claiming('mood') })).rate).toBe(3);
});

test('a run that is short against the timers proves little, however many transactions it sends', async () => {
  const keys = { ...KEYS, policy: 'core-32:sendRate=1000' };
  const [burst, long] = [await scored({ ...keys, rate: 200 }), await scored({ ...keys, rate: 3 })];
  expect(widthOf(burst)).toBeGreaterThan(0.5);
  expect(burst.notices).toEqual([expect.stringMatching(/lasted only 5 s of policy time/)]);
  expect(widthOf(long)).toBeLessThan(0.25);
});

test("the paper's policies share no timer, so a burst of theirs keeps a narrow interval", async () => {
  const summary = await scored({ ...KEYS, rate: 200 });
  expect([summary.clustered, widthOf(summary) < 0.15]).toEqual([true, true]);
});

import { appendFileSync, cpSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { earshot, earshotJson, scratch, startEarshot } from '../../cli.js';
import { scratchFile } from '../scenarios.js';

const RUN = ['run', '--runtime', 'virtual', '--topology', 'regular:n=12,d=4', '--transactions', 20, '--out', 'record'];

test('the suspects are the same with the truth removed', async () => {
  const cwd = scratch();
  const names = ['first-timestamp', 'posterior'];
  const ran = await earshotJson([...RUN, '--estimator', names.join()], { cwd });
  const files = names.map((name) => join(cwd, 'record', `suspects-${name}.csv`));
  const suspects = () => files.map((file) => readFileSync(file, 'utf8'));
  const before = suspects();
  expect(before[0].split('\n').length).toBeGreaterThan(20);
  expect(await earshotJson(['estimate', 'record'], { cwd })).toEqual(ran);

  for (const file of [...files, join(cwd, 'record', 'truth.csv'), join(cwd, 'record', 'truth-spread.csv')])
    rmSync(file);
  const blind = await earshotJson(['estimate', 'record'], { cwd });
  expect(names.map((name) => blind.estimators[name].detection)).toEqual([null, null]);
  expect(suspects()).toEqual(before);
});

test('a saved run runs no policy file without --policy and a matching hash', async () => {
  const cwd = scratch();
  const text = `console.log('POLICY RAN');
    export default { name: 'loud', start: (node) => ({ onTransaction(tx) {
      for (const peer of node.peers) node.announce(tx, peer, node.random.exponential(1000));
    } }) };`;
  const policy = scratchFile('loud.js', text, cwd);
  const outcome = async (...args) => {
    const { code, stderr } = await earshot(args, { cwd });
    return { code, ran: stderr.includes('POLICY RAN'), stderr };
  };
  const learned = ['estimate', 'record', '--estimator', 'learned'];
  expect(await outcome(...RUN, '--until', 'reports:1', '--policy', policy)).toMatchObject({ code: 0, ran: true });
  expect(await outcome('estimate', 'record')).toMatchObject({ code: 0, ran: false });
  expect(await outcome(...learned)).toEqual({ code: 2, ran: false, stderr: expect.stringContaining('--policy') });

  const copy = scratchFile('copy.js', text, cwd);
  appendFileSync(policy, '\n// edited');
  expect(await outcome(...learned, '--policy', policy)).toMatchObject({ code: 2, ran: false });
  expect(await outcome(...learned, '--policy', `${copy}:mean=2s`)).toMatchObject({ code: 2, ran: false });
  await startEarshot([...learned, '--policy', copy], { cwd }).printed(/POLICY RAN/);
});

test('a record of format 1 is scored as it was by the release that wrote it', async () => {
  const cwd = scratch();
  cpSync(new URL('../../fixtures/record-v1', import.meta.url), join(cwd, 'record'), { recursive: true });
  expect(await earshotJson(['estimate', 'record'], { cwd })).toMatchObject({
    status: 'complete',
    topology: { nodes: 14, links: 40 },
    theta: 2,
    transactions: 4,
    delivery: expect.closeTo(11 / 12),
    messages: { mean: 55.75 },
    estimators: { 'first-timestamp': { detection: 0.5 }, 'first-timestamp-raw': { detection: 0.5 } },
  });
  const { code, stderr } = await earshot(['estimate', 'record', '--policy', 'mine.ts'], { cwd });
  expect([code, stderr]).toEqual([2, expect.stringContaining('used no policy file')]);
});

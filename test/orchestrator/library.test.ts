import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { transform } from 'esbuild';
import { expect, test } from 'vitest';
import * as earshot from '../../orchestrator/index.js';
import { readScenarioFile } from '../../orchestrator/scenario/file.js';
import { SCENARIO_KEYS } from '../../orchestrator/scenario/keys.js';
import { builtFile } from '../../orchestrator/support/files.js';
import { scratch } from '../cli.js';
import { inputError, listOf } from './scenarios.js';

const { estimate, openRecord, run } = earshot;
const small = (keys) => ({ runtime: 'virtual', topology: 'line:n=6', transactions: 50, out: scratch(), ...keys });

test('the package exports just this', () => {
  expect(Object.keys(earshot).sort()).toEqual([
    'audit',
    'compare',
    'defineAdversary',
    'definePolicy',
    'estimate',
    'openRecord',
    'param',
    'run',
    'study',
  ]);
});

test("a run, its record and an estimator of one's own agree", async () => {
  const summary = await run(small());
  const record = await openRecord(summary.run);
  expect([record.status, record.transactions, record.topology.size]).toEqual(['complete', 50, 6]);
  const truths = await listOf(record.truths());
  const caught = (await listOf(record.sightings())).filter(({ tx, nodes }) => nodes[0] === truths[tx].source);
  expect(summary.estimators['first-timestamp'].detection).toBeCloseTo(caught.length / 50, 12);

  const first = { name: 'first', objection() {}, prepare: () => (seen) => ({ nodes: [seen.nodes[0]], scores: [1] }) };
  const { estimators } = await estimate(summary.run, { estimators: [first] });
  expect(estimators.first.detection).toBeCloseTo(caught.length / 50, 12);
});

test('an estimator that overwrites all that it is given changes no other result', async () => {
  const summary = await run(small({ topology: 'regular:n=16,d=4' }));
  const vandal = {
    name: 'vandal',
    objection() {},
    prepare({ graph }) {
      for (let node = 0; node < graph.size; node++) graph.neighbours(node).fill(0);
      return ({ nodes, timesMs }) => {
        nodes.reverse();
        timesMs.fill(0);
        return { nodes: [nodes[0]], scores: [1] };
      };
    },
  };
  const scoresAfter = async (...first) => {
    const { estimators } = await estimate(summary.run, { estimators: [...first, 'first-timestamp', 'posterior'] });
    return [estimators['first-timestamp'], estimators.posterior];
  };
  expect(await scoresAfter(vandal)).toEqual(await scoresAfter());
});

test('an estimator that needs all timestamps is refused on a run that lacks them', async () => {
  const prepare = () => (seen) => ({ nodes: [seen.nodes[0]], scores: [1] });
  const estimators = [{ name: 'all', needsAllTimestamps: true, objection() {}, prepare }];
  const lacking = await run(small({ theta: 2 }));
  await expect(estimate(lacking.run, { estimators })).rejects.toThrow(/--all-timestamps/);
  const whole = await run(small({ theta: 2, allTimestamps: true }));
  expect((await estimate(whole.run, { estimators })).estimators.all.answered).toBe(1);
});

test('an abort gives the scores of what was finished', async () => {
  const controller = new AbortController();
  const onProgress = (_stage, done) => done === 10 && controller.abort();
  const summary = await run(small(), { signal: controller.signal, onProgress });
  expect(summary).toMatchObject({ status: 'interrupted', transactions: 10 });
});

test('notices are given once, and kept in the record', async () => {
  const heard = [];
  const { notices, run: directory } = await run(small({ theta: 0 }), { onNotice: (text) => heard.push(text) });
  expect(heard).toContain('The eavesdropper has no link, so it hears nothing.');
  expect(notices).toEqual(heard);
  expect((await estimate(directory)).notices).toEqual(heard);
});

test('bad input rejects, and does not throw', async () => {
  await expect(run({ tehta: 1 })).rejects.toEqual(inputError(/Did you mean theta/));
  await expect(estimate(scratch(), { estimators: [] })).rejects.toEqual(inputError(/at least one/));
  await expect(estimate(await run(small()))).rejects.toEqual(inputError(/summary.run/));
  await expect(estimate(scratch(), { estimator: 'posterior' })).rejects.toEqual(inputError(/Did you mean estimators/));
});

test('memory does not grow with the number of transactions, in the run or in its scoring', async () => {
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc');
  const heaps = new Map();
  const onProgress = (stage, done) => {
    if (done !== 2000 && done !== 19_000) return;
    collect();
    heaps.set(`${stage} ${done}`, process.memoryUsage().heapUsed);
  };
  await run(small({ transactions: 20_000, until: 'reports:1', threads: 1 }), { onProgress });
  // Under 200 bytes a transaction, which is less than one of its typed arrays and its txid take.
  for (const stage of ['Simulating', 'Estimating']) {
    expect(heaps.get(`${stage} 19000`) - heaps.get(`${stage} 2000`)).toBeLessThan(3e6);
  }
});

test("the manual's example runs", async () => {
  const manual = readFileSync(new URL('../../docs/results.md', import.meta.url), 'utf8');
  const { code } = await transform(/```ts\n(.*?)```/s.exec(manual)[1], { loader: 'ts' });
  const program = code.replace('"earshot"', JSON.stringify(pathToFileURL(builtFile('index.js'))));
  const printed = execFileSync(process.execPath, ['--input-type=module'], { input: program, cwd: scratch() });
  expect(String(printed)).toMatch(/^0\.\d+\n(\d+ reported first, after [\d.]+ ms\n){3}0\.\d+\n$/);
});

test('the mainnet scenario, made small, reports how soon the servers announce', async () => {
  const mainnet = await readScenarioFile('examples/mainnet.yaml', SCENARIO_KEYS);
  const keys = { topology: 'bitcoin:n=20', unreachable: 20, transactions: 1, out: scratch() };
  const { run: folder, announced } = await run({ ...mainnet, ...keys });
  const [{ timesMs }] = await listOf((await openRecord(folder)).sightings());
  const [share50Ms, share90Ms, share99Ms] = [9, 17, 19].map((place) => timesMs[place] - timesMs[0]);
  expect(announced).toEqual({ share50Ms, share90Ms, share99Ms });
});

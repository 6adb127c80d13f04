import { expect, test } from 'vitest';
import * as earshot from '../../orchestrator/index.js';
import { scratch } from '../cli.js';
import { inputError, listOf } from './scenarios.js';

const { estimate, openRecord, run } = earshot;
const small = (keys) => ({ runtime: 'virtual', topology: 'line:n=6', transactions: 50, out: scratch(), ...keys });

test('the package exports just this', () => {
  expect(Object.keys(earshot).sort()).toEqual(['definePolicy', 'estimate', 'openRecord', 'param', 'run']);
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

import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openStoredRun } from '../../../orchestrator/record/open.js';
import { formatSummary } from '../../../orchestrator/report/run-tables.js';
import { runScenario } from '../../../orchestrator/run/execute.js';
import { scoreRecord } from '../../../orchestrator/run/score.js';
import { parseScenario } from '../../../orchestrator/scenario/scenario.js';
import { runSummarySchema } from '../../../orchestrator/scoring/summary.js';
import { SILENT } from '../../../orchestrator/support/reporter.js';
import { scratch } from '../../cli.js';
import { estimatorOf, scored } from '../scored.js';

/** Each of the five nodes of a line sends once. */
const LINE = { topology: 'line:n=5', sources: 'each', transactions: 5 };
const always = (nodes, scores, more) => ({ estimators: [estimatorOf(() => ({ nodes, scores }), more)] });

test('scores match a case worked by hand', async () => {
  const { estimators, blindGuess, delivery } = await scored(LINE, always([0, 1, 2], [9, 9, 1]));
  // The ranks of sources 0 to 4 are 1.5, 1.5, 3, 4.5 and 4.5, and the two leaders are 0.5, 0.5, 1.5, 2.5, 3.5 away.
  expect(estimators.own).toMatchObject({ detection: 0.2, recall: 0.2, top5: 0.6, medianRank: 3, meanRank: 3 });
  expect(estimators.own.hopError).toBeCloseTo(1.7);
  expect(estimators.own.byDegree).toMatchObject([
    { minDegree: 1, maxDegree: 1, transactions: 2, detection: 0.25 },
    { minDegree: 2, maxDegree: 2, transactions: 3, detection: expect.closeTo(1 / 6) },
  ]);
  expect([blindGuess, delivery]).toEqual([0.2, 1]);
});

test('pinning everything on one node has recall 1/n and precision 1/n²', async () => {
  const { own } = (await scored(LINE, always([3], [1]))).estimators;
  expect([own.recall, own.precision]).toEqual([0.2, expect.closeTo(0.04)]);
});

test('no answer counts 0', async () => {
  const summary = await scored(LINE, always([], []));
  expect(summary.estimators.own).toMatchObject({ detection: 0, answered: 0, hopError: null, medianRank: 3 });
  expect(formatSummary(summary)).toMatch(/Answered\nown .* 0 %\n/);
});

test('probabilities give an anonymity set and a calibration', async () => {
  const guess = always([0, 1, 2, 3], [0.5, 0.25, 0.1875, 0.0625], { givesProbabilities: true });
  const { anonymity } = (await scored(LINE, guess)).estimators.own;
  expect(anonymity).toMatchObject({
    entropyBits: expect.closeTo(1.7028, 3),
    set90: { size: 3, claimed: 0.9375, coverage: 0.6 },
    calibration: [{ claimed: 0.5, detection: 0.2, transactions: 5 }],
  });
});

test.each([
  [[9], [1], {}, 'does not have'],
  [[1, 1], [1, 2], {}, 'twice'],
  [[1], [Number.NaN], {}, 'not a number'],
  [[1], [0.5], { givesProbabilities: true }, 'sum to 0.5'],
  [[1, 2], [1.5, -0.5], { givesProbabilities: true }, 'but one is -0.5'],
])("a user's estimator that returns %j with %j is refused", async (nodes, scores, more, message) => {
  await expect(scored(LINE, always(nodes, scores, more))).rejects.toThrow(message);
});

test('on the infinite tree, detection meets the theory that stands beside it', async () => {
  const summary = await scored({ topology: 'tree:d=4', until: 'reports:1', transactions: 2000 });
  const { detection, theory } = summary.estimators['first-timestamp'];
  expect(theory.find(({ kind }) => kind === 'exact').value).toBeCloseTo(0.433, 3);
  expect(Math.abs(detection - 0.433)).toBeLessThan(0.045);
  expect(summary.delivery).toBeNull();
  expect(formatSummary(summary)).toMatch(/0\.433 +Theorem 3 corrected +exact/);
  expect(runSummarySchema.parse(JSON.parse(JSON.stringify(summary)))).toEqual(summary);
});

test('there is no theory for a network that the theorems do not cover', async () => {
  const keys = { topology: 'regular:n=16,d=4', until: 'reports:1', transactions: 5 };
  const theoryOf = async (more) => (await scored({ ...keys, ...more })).estimators['first-timestamp'].theory;
  expect((await theoryOf({}))[0].approximate).toBe(true);
  for (const more of [{ latency: '50ms' }, { adversary: 'eavesdropper:servers=0.5' }, { policy: 'core-31' }]) {
    expect(await theoryOf(more)).toEqual([]);
  }
});

test("a partial deployment is split by the source's policy", async () => {
  const keys = { topology: 'bitcoin:n=40', policy: 'dandelion++', adoption: 0.5, others: 'diffusion:mean=2s' };
  const summary = await scored({ ...keys, theta: 8, until: 'reports:1', transactions: 300 });
  const [adopters, others] = summary.estimators['first-timestamp'].byPolicy;
  expect([adopters.policy, others.policy]).toEqual(['dandelion++', 'diffusion:mean=2s']);
  expect(adopters.transactions + others.transactions).toBe(300);
  expect(adopters.high).toBeLessThan(others.low);
});

test("a wallet's evidence adds up", async () => {
  const summary = await scored({ topology: 'regular:n=40,d=6', until: 'reports:5', wallet: 10, transactions: 1000 });
  const { wallet } = summary.estimators['first-timestamp'];
  expect(wallet.map(({ transactions, wallets }) => [transactions, wallets])).toEqual(
    [1, 2, 3, 4, 5, 6, 7, 8, 9, 10].map((count) => [count, 100]),
  );
  expect(wallet[9].low).toBeGreaterThan(wallet[0].high);
  expect(summary.clustered).toBe(true);
});

test('a record scores as its trials do, and names the same suspects without its truth', async () => {
  const keys = { topology: 'regular:n=16,d=4', policy: 'trickle', transactions: 50 };
  const out = join(scratch(), 'record');
  const { estimators } = await runScenario(parseScenario({ ...keys, runtime: 'virtual', threads: 1, out }), SILENT);
  expect(estimators).toEqual((await scored(keys)).estimators);

  const file = join(out, 'suspects-first-timestamp.csv');
  const suspects = readFileSync(file, 'utf8');
  expect(suspects.trim().split('\n')).toHaveLength(1 + 5 * 50);
  for (const path of [file, join(out, 'truth.csv'), join(out, 'truth-spread.csv')]) rmSync(path);
  const blind = await scoreRecord(await openStoredRun(out), { writeSuspects: true, threads: 1 });
  expect(blind.estimators['first-timestamp']).toMatchObject({ detection: null, low: null, answered: 1 });
  expect(readFileSync(file, 'utf8')).toBe(suspects);
  expect(formatSummary(blind)).not.toMatch(/NaN|null|undefined/);
});

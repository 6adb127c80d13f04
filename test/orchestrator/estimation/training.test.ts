import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { SILENT } from '../../../orchestrator/support/reporter.js';
import { estimatorOf, scored, useOwnCache } from '../scored.js';

useOwnCache();

const KEYS = { topology: 'line:n=12', transactions: 30 };

/** An estimator that keeps what it was trained on. */
function pupil() {
  const lessons = [];
  const train = async (_, trainer) => {
    lessons.push(await trainer.simulate(0, 30, 3));
    trainer.progress(1);
    return { weight: 0.25 };
  };
  return { lessons, estimators: [estimatorOf(() => ({ nodes: [], scores: [] }), { training: { version: 1, train } })] };
}

test('training has seeds of its own, stops early, and shows progress', async () => {
  const { lessons, estimators } = pupil();
  const [stages, scoredTimes] = [new Set(), new Set()];
  const reporter = { ...SILENT, progress: (stage) => stages.add(stage) };
  await scored(KEYS, { estimators, reporter, onScored: ({ sighting }) => scoredTimes.add(sighting.timesMs[0]) });
  expect(lessons[0]).toHaveLength(30);
  for (const { observation } of lessons[0]) {
    expect(observation.nodes).toHaveLength(3);
    expect(scoredTimes).not.toContain(observation.timesMs[0]);
  }
  expect(stages).toContain('Training own');
});

test('a model is reused for the same scenario, and for no other', async () => {
  const { lessons, estimators } = pupil();
  const trains = async (more) => {
    const before = lessons.length;
    await scored({ ...KEYS, ...more }, { estimators });
    return lessons.length > before;
  };
  expect(await trains({})).toBe(true);
  for (const same of [{ transactions: 5 }, { relaySeed: 2 }, { wallet: 2 }, { rate: 3 }]) {
    expect([same, await trains(same)]).toEqual([same, false]);
  }
  const others = [
    { theta: 2 },
    { policy: 'diffusion:mean=2s' },
    { topology: 'line:n=13' },
    { latency: '10ms' },
    { until: 'reports:2' },
    { adversary: 'eavesdropper:start=unknown' },
    { policy: 'core-31' },
    { policy: 'core-31', rate: 3 },
  ];
  for (const other of others) expect([other, await trains(other)]).toEqual([other, true]);
});

test('a damaged model is trained again, and a cache that cannot be written costs a notice', async () => {
  const { lessons, estimators } = pupil();
  await scored(KEYS, { estimators });
  const folder = join(process.env.EARSHOT_CACHE, 'models');
  const file = join(folder, readdirSync(folder)[0]);
  writeFileSync(file, '{"trai');
  await scored(KEYS, { estimators });
  expect(lessons).toHaveLength(2);
  process.env.EARSHOT_CACHE = file;
  expect((await scored(KEYS, { estimators })).notices).toEqual([expect.stringContaining('Cannot keep the trained')]);
});

test('a model with one digit changed is trained again', async () => {
  const { lessons, estimators } = pupil();
  await scored(KEYS, { estimators });
  const folder = join(process.env.EARSHOT_CACHE, 'models');
  const file = join(folder, readdirSync(folder)[0]);
  writeFileSync(file, readFileSync(file, 'utf8').replace('"weight":0.25', '"weight":0.35'));
  await scored(KEYS, { estimators });
  expect(lessons).toHaveLength(2);
});

test('an estimator whose training is interrupted is left out', async () => {
  const controller = new AbortController();
  const reporter = { ...SILENT, signal: controller.signal };
  const train = (_, trainer) => {
    controller.abort();
    return trainer.simulate(0, 30, 3);
  };
  const estimators = ['first-timestamp', estimatorOf(undefined, { training: { version: 1, train } })];
  const summary = await scored(KEYS, { estimators, reporter });
  expect(Object.keys(summary.estimators)).toEqual(['first-timestamp']);
  expect(summary).toMatchObject({ status: 'interrupted', notices: [expect.stringContaining('own is left out')] });
});

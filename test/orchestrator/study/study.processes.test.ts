import { readdirSync, readFileSync, watch } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { study } from '../../../orchestrator/index.js';
import { withValues } from '../../../orchestrator/study/vary.js';
import { earshot, earshotJson, scratch, startEarshot } from '../../cli.js';
import { inputError, scratchFile } from '../scenarios.js';

const KEYS = { policy: ['diffusion', 'trickle'], topology: 'bitcoin:n=20', adversary: 'spies:p=0.1', transactions: 30 };
const FLAGS = [
  'study',
  '--policy',
  'diffusion',
  '--policy',
  'trickle',
  '--topology',
  'bitcoin:n=20',
  '--vary',
  'theta=1,2,4',
  '--graphs',
  6,
];
const RESULTS = ['study.json', 'study.csv', 'pooled.csv', 'figure.svg', 'report.html'];
const read = (folder, name) => readFileSync(join(folder, name), 'utf8');

test('every policy meets the same graphs, each row repeats alone, and a second key makes panels', async () => {
  const vary = { 'adversary.p': [0.1, 0.3], 'topology.n': [20, 30] };
  const { cells, study: folder } = await study({ ...KEYS, vary, graphs: 3, out: scratch() });
  expect(cells).toHaveLength(8);
  expect(cells[1]).toMatchObject({ policy: 'diffusion', values: { 'adversary.p': 0.1, 'topology.n': 30 }, graphs: 3 });
  const rows = parse(read(folder, 'study.csv'), { columns: true, cast: true });
  expect([rows.length, new Set(rows.map(({ seed }) => seed)).size]).toEqual([24, 3]);
  expect(cells[0].detection).toBeCloseTo((rows[0].detection + rows[1].detection + rows[2].detection) / 3, 12);
  expect(rows[23].command).toContain('--until reports:1');
  const again = await earshotJson(rows[23].command.split(' ').slice(1));
  expect(again.estimators['first-timestamp'].detection).toBe(rows[23].detection);
  expect(read(folder, 'figure.svg')).toMatch(/topology\.n = 20.*topology\.n = 30/s);
});

test('delay is drawn from whole floods, and a file gives the same as flags', async () => {
  const file = scratchFile(
    'study.yaml',
    'topology: line:n=4\ndraw: delay\ngraphs: 2\nvary:\n  policy.mean: [1s, 10s]\n',
  );
  const { cells } = await earshotJson(['study', file, '--transactions', 50]);
  expect(cells[1].reach90Ms.mean / cells[0].reach90Ms.mean).toBeCloseTo(10);
});

test.each([
  [{ adversary: 'eavesdropper+spies' }, { 'adversary.p': '0.2' }, 'eavesdropper+spies:p=0.2'],
  [{ adversary: 'spies:P=0.1,drop=true' }, { 'adversary.p': '0.2' }, 'spies:drop=true,p=0.2'],
  [{ adversary: 'spies' }, { 'adversary.every': '1s', adversary: 'prober' }, 'prober:every=1s'],
])('%j with %j is %s', (keys, values, adversary) => expect(withValues(keys, values)).toEqual({ adversary }));

test.each([
  [{ vary: 'adversary.p=0.1,2' }, /diffusion at adversary\.p = 2: .*cannot be/],
  [{ vary: 'policy.step=1s,2s' }, /diffusion at policy\.step = 1s: .*no setting/],
  [{ vary: 'p=0.1,0.2' }, /no key "p"/],
  [{ vary: 'theta=1' }, /two or more values/],
  [{ vary: 'seed=1,2' }, /Raise --graphs/],
  [{ vary: ['swallow=0,0.1', 'swallow=0,0.2'] }, /twice/],
  [{ graphs: 0 }, /--graphs cannot be/],
  [{ draw: 'speed' }, /--draw cannot be/],
])('%j is refused before anything runs', async (keys, message) => {
  const out = scratch();
  await expect(study({ ...KEYS, ...keys, out })).rejects.toEqual(inputError(message));
  expect(readdirSync(out)).toEqual([]);
});

test('three shards, one of them killed and run again, join to the bytes of one run', async () => {
  const [whole, joined, ...shards] = [1, 2, 3, 4, 5].map(scratch);
  const argsOf = (shard) => [...FLAGS, '--shard', `${shard + 1}/3`, '--out', shards[shard]];
  const { child, finished } = startEarshot(argsOf(1));
  const watcher = watch(
    shards[1],
    { recursive: true },
    (_, name) => /^runs.*json$/.test(name) && child.kill('SIGKILL'),
  );
  await finished;
  watcher.close();
  for (const args of [[...FLAGS, '--out', whole], argsOf(0), argsOf(1)])
    expect(await earshot(args)).toMatchObject({ code: 0 });
  expect(await earshot(['study', '--join', shards[0], shards[1], '--out', joined])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/missing.*diffusion at theta = 1; /),
  });
  expect(await earshot(argsOf(2))).toMatchObject({ code: 0 });
  expect(await earshot(['study', '--join', ...shards, '--out', joined])).toMatchObject({ code: 0 });
  for (const name of RESULTS) expect(read(joined, name), name).toBe(read(whole, name));
  expect(await earshot([...FLAGS, '--seed', 2, '--out', whole])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('another command'),
  });
});

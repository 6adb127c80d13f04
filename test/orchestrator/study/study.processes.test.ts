import { readdirSync, readFileSync, watch } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { run, study } from '../../../orchestrator/index.js';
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
  expect(read(folder, 'figure.svg')).toMatch(/\(a\) 20 servers.*\(b\) 30 servers/s);
});

test("a cell is its run's figure for the whole wallet, for each role", async () => {
  const keys = { policy: 'core-32', topology: 'bitcoin:n=20', unreachable: 20, transactions: 100, until: 'reports:1' };
  const shared = { ...keys, adversary: 'eavesdropper+spies:p=0.1,fixed=true', paymentGap: '1h' };
  const vary = ['wallet=1,5', 'sources=servers,unreachable,random'];
  const { cells, study: folder } = await study({ ...shared, vary, graphs: 1, out: scratch() });
  const rows = parse(read(folder, 'study.csv'), { columns: true, cast: true });
  for (const [place, { values, detection, byRole }] of [...cells.entries()].slice(3)) {
    const alone = await run({ ...shared, ...values, seed: rows[place].seed, runtime: 'virtual', out: scratch() });
    const score = alone.estimators['first-timestamp'];
    expect([detection, rows[place].detection]).toEqual([score.wallet[4].detection, detection]);
    const roles = score.byRole.map(({ role, wallet }) => [role, { detection: wallet[4].detection }]);
    expect(byRole ?? { [roles[0][0]]: { detection } }).toMatchObject(Object.fromEntries(roles));
  }
  expect(cells[3].detection).toBeGreaterThan(cells[0].detection);
});

test('in a small copy of the exposure example, a payee finds more listening senders than a stranger', async () => {
  const flags =
    '--topology bitcoin:n=60 --unreachable 60 --policy core-32 --sources servers --vary wallet=1,5 --graphs 1';
  const { cells } = await earshotJson(['study', join(process.cwd(), 'examples/exposure.yaml'), ...flags.split(' ')]);
  const [stranger, payee] = cells.slice(2);
  expect(cells.map(({ transactions }) => transactions)).toEqual([20, 20, 100, 100]);
  expect(stranger.estimators['did-not-ask']).toEqual(stranger.estimators['first-timestamp']);
  expect(payee.estimator).toBe('did-not-ask');
  expect(payee.detection).toBeGreaterThan(Math.max(0.9, stranger.detection));
});

const textsIn = (svg) =>
  [...svg.matchAll(/<text.*?<\/text>/gs)].map(([text]) => text.replace(/<.*?>/g, ' ').replace(/ +/g, ' ').trim());

test('repeated adversaries can be the curves, each with its dash, over whole numbers', async () => {
  const flags =
    '--adversary eavesdropper --adversary prober --curves adversary --vary theta=1,2 --vary topology.n=9,12';
  const {
    cells,
    command,
    study: folder,
  } = await earshotJson(['study', ...flags.split(' '), '--graphs', 1, '--transactions', 9, '--out', scratch()]);
  expect(cells.map(({ values }) => values.adversary).slice(0, 2)).toEqual(['eavesdropper', 'prober']);
  expect(command).toMatch(/--adversary eavesdropper --adversary prober .*--curves adversary$/);
  const svg = read(folder, 'figure.svg');
  expect(textsIn(svg).filter((text) => /^(prober|1\.5|2)$/.test(text))).toEqual(['2', '2', 'prober']);
  expect(textsIn(svg).join(' ')).toMatch(/Bars are 95 % intervals.*The estimator is first-\s?timestamp\./);
  expect(svg).toContain('stroke-dasharray="7 4"');
});

test('named values keep their labels and get no lines, and any name leaves the file XML', async () => {
  const topologies = [3, 4, 5, 6, 7].map((n) => `line:n=${n}`);
  const policy = scratchFile('odd\uffff.ts', readFileSync('examples/my-policy.ts', 'utf8'));
  const estimator = ['first-timestamp', 'first-timestamp-strict'];
  const keys = { policy, estimator, curves: 'estimator', vary: { topology: topologies }, graphs: 1, transactions: 5 };
  const svg = read((await study({ ...keys, threads: 1, out: scratch() })).study, 'figure.svg');
  expect(textsIn(svg)).toEqual(expect.arrayContaining([...topologies, ...estimator]));
  expect(svg).not.toMatch(/aria-label="line"|\uffff/);
  expect(svg).toContain('odd\ufffd');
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
  [{ draw: 'delay', until: 'reports:1' }, /--draw delay needs whole floods/],
  [{ curves: 'theta' }, /--curves cannot be "theta"/],
  [{ curves: 'estimator', draw: 'traffic' }, /--curves estimator does not apply/],
  [{ adversary: ['spies', 'prober'], vary: 'adversary=spies,sybils' }, /Keep one/],
  [{ senders: 5 }, /both say how much to send/],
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

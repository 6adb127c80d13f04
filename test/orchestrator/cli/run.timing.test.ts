import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { earshot, earshotJson, scratch, startEarshot } from '../../cli.js';
import { scratchFile } from '../scenarios.js';

const SMALL = ['--topology', 'regular:n=8,d=3'];
const VIRTUAL = ['run', '--runtime', 'virtual', ...SMALL];
const ENDLESS = ['--transactions', 10_000_000, '--out', 'record', '--json'];

const read = (...path) => readFileSync(join(...path), 'utf8');

async function untilSomeAreRecorded(cwd) {
  const rows = () => read(cwd, 'record', 'transactions.csv').split('\n').length;
  await vi.waitFor(() => expect(rows()).toBeGreaterThan(5), { timeout: 120_000 });
}

test('--json prints one object with the promised keys, and flags override the file', async () => {
  const cwd = scratch();
  scratchFile('s.yaml', 'topology: line:n=5\ntransactions: 7\nestimator: first-timestamp-raw\n', cwd);
  const summary = await earshotJson([...VIRTUAL, 's.yaml'], { cwd });
  const rate = { detection: expect.any(Number), low: expect.any(Number), high: expect.any(Number) };
  expect(summary).toMatchObject({
    run: join('runs', readdirSync(join(cwd, 'runs'))[0]),
    status: 'complete',
    runtime: 'virtual',
    processes: 1,
    topology: { nodes: 8, links: 12 },
    transactions: 7,
    delivery: 1,
    fidelity: { verdict: 'ok' },
    estimators: { 'first-timestamp-raw': rate },
  });
});

test('the same seed writes the same tables on one thread and on three', async () => {
  const cwd = scratch();
  const scenario = ['run', '--runtime', 'virtual', '--topology', 'regular:n=500,d=8', '--transactions', 300];
  for (const threads of [1, 3]) await earshotJson([...scenario, '--threads', threads, '--out', threads], { cwd });
  const tables = readdirSync(join(cwd, '1')).filter((name) => name.endsWith('.csv'));
  expect(tables).toContain('observations.csv');
  expect(tables.filter((name) => read(cwd, '1', name) !== read(cwd, '3', name))).toEqual([]);
});

test('--trace tells of the transaction that a run would send, and leaves no record', async () => {
  const { code, stdout, cwd } = await earshot(['run', ...SMALL, '--trace', 2]);
  expect([code, readdirSync(cwd)]).toEqual([0, []]);
  await earshotJson([...VIRTUAL, '--transactions', 3, '--out', 'record'], { cwd });
  expect(read(cwd, 'record', 'transactions.csv')).toContain(`\n2,${/txid (\w{64})/.exec(stdout)[1]},`);
});

test.each([
  [['--tehta', 2], /Did you mean --theta/],
  [['--estimator', 'first-timestmap'], /Did you mean first-timestamp/],
  [['--estimator', 'rumor-centrality'], /does not fit/],
  [['--topology', 'regular:n=5,d=3'], /even/],
  [['--topology', './missing.gexf'], /no such file/],
  [['missing.yaml'], /no such file/],
  [['--trace', '--out', 'record'], /cannot be used with/],
  [['--watch'], /earshot view/],
  [['--port', 0], /Add --watch/],
  [['--attach', 'files'], /compose or swarm/],
  [['--deploy-files', 'files'], /compose or swarm/],
  [['--trace', 's.yaml'], /before the flag/],
])('%j exits with 2, a message and no record', async (flags, message) => {
  const { code, stdout, stderr, cwd } = await earshot([...VIRTUAL, ...flags]);
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(/^\s+at /m);
  expect([code, stdout, readdirSync(cwd)]).toEqual([2, '', []]);
});

describe('the record opens and is scored', () => {
  // At a set speed, since these runs need not be faithful.
  const ON_SOCKETS = ['run', ...SMALL, '--hosts', 1, '--speed', 10];
  const RUNTIMES = [
    { runtime: 'virtual time', run: VIRTUAL, diskSize: '700k' },
    { runtime: 'processes', run: ON_SOCKETS, diskSize: '200k' },
  ];

  /** What `estimate` makes of the record. */
  async function expectScored(cwd, status, record = 'record') {
    const summary = await earshotJson(['estimate', record], { cwd });
    expect(summary.status).toBe(status);
    expect(summary.transactions).toBe(read(cwd, record, 'transactions.csv').split('\n').length - 2);
    expect(summary.estimators['first-timestamp'].detection).toEqual(expect.any(Number));
    return summary;
  }

  test('after Ctrl-C', async () => {
    const { child, cwd, finished } = startEarshot([...VIRTUAL, ...ENDLESS]);
    await untilSomeAreRecorded(cwd);
    child.kill('SIGINT');
    const { code, stdout } = await finished;
    expect(code).toBe(1);
    expect(JSON.parse(stdout)).toEqual(await expectScored(cwd, 'interrupted'));
  });

  test('after kill -9', async () => {
    const { child, cwd, finished } = startEarshot([...VIRTUAL, ...ENDLESS]);
    await untilSomeAreRecorded(cwd);
    child.kill('SIGKILL');
    await finished;
    expect((await expectScored(cwd, 'killed')).problem).toMatch(/ended before/);
  });

  test.each(RUNTIMES)('after the policy fails in $runtime', async ({ run }) => {
    const policy = scratchFile(
      'tired.js',
      `export default { name: 'tired', start(node) { let seen = 0; return { onTransaction(tx) {
        if (++seen > 150) throw new Error('too tired');
        for (const peer of node.peers) node.announce(tx, peer, node.random.exponential(1000));
      } }; } };`,
    );
    const { code, stdout, stderr, cwd } = await earshot([...run, ...ENDLESS, '--policy', policy, '--rate', 5]);
    expect([code, stderr]).toEqual([1, expect.stringMatching(/tired.js:2.*too tired/)]);
    expect(JSON.parse(stdout)).toEqual(await expectScored(cwd, 'failed'));
    expect(JSON.parse(stdout).problem).toMatch(/too tired/);
  });

  test('after a limit on file size is reached', async () => {
    // A mebibyte holds the record's first write, however many rows the machine has made by then.
    const prefix = ['sh', '-c', 'ulimit -f 2048 && exec "$@"', 'sh'];
    const { code, stderr, cwd } = await earshot([...VIRTUAL, ...ENDLESS, '--threads', 1], { prefix });
    expect([code, stderr]).toEqual([1, expect.stringMatching(/Cannot write the record.*limit on file size/)]);
    await expectScored(cwd, 'failed');
  });

  const canMount = spawnSync('unshare', ['-rm', 'mount', '-t', 'tmpfs', 'tmpfs', tmpdir()]).status === 0;

  test.skipIf(!canMount && !process.env.CI).each(RUNTIMES)(
    'after the disk fills up in $runtime',
    async ({ run, diskSize }) => {
      const mount = `mkdir record && mount -t tmpfs -o size=${diskSize} tmpfs record`;
      const prefix = ['unshare', '-rm', 'sh', '-c', `${mount} && "$@"; code=$?; cp -r record copy; exit $code`, 'sh'];
      const { code, stdout, stderr, cwd } = await earshot([...run, ...ENDLESS, '--rate', 5], { prefix });
      expect([code, stderr]).toEqual([1, expect.stringMatching(/error: Cannot write the record.*the disk is full/)]);
      const { problem, estimators } = await expectScored(cwd, 'failed', 'copy');
      expect(problem).toMatch(/the disk is full/);
      expect(JSON.parse(stdout).estimators).toEqual(estimators);
      expect(existsSync(join(cwd, 'copy', '.reserve'))).toBe(false);
    },
  );
});

test.each([
  ['the limits', '--topology line:n=10 --unreachable 1000000', {}, /8,000,009 links would need about 6\.4 GiB/],
  [
    "Node's heap",
    '--topology line:n=10 --unreachable 100000',
    { NODE_OPTIONS: '--max-old-space-size=150' },
    /about 0\.6 GiB .*--max-old-space-size=659/,
  ],
])('a network beyond %s is refused with the memory that it would need', async (_, flags, env, message) => {
  const { code, stderr } = await earshot(['run', '--runtime', 'virtual', ...flags.split(' ')], { env });
  expect([code, stderr]).toEqual([2, expect.stringMatching(message)]);
});

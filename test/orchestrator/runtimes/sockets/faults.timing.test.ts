import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { io } from 'socket.io-client';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { Control } from '../../../../orchestrator/runtimes/sockets/control.js';
import { earshot, earshotJson, startEarshot } from '../../../cli.js';

const PATIENCE = { timeout: 120_000, interval: 100 };

function livingProcesses() {
  const rows = execFileSync('ps', ['-A', '-ww', '-o', 'pid=,ppid=,stat=,args='], { encoding: 'utf8' })
    .trim()
    .split('\n');
  return rows
    .map((row) => row.trim().split(/\s+/))
    .filter(([, , state]) => !state.startsWith('Z'))
    .map(([pid, parent, , ...args]) => ({ pid: Number(pid), parent: Number(parent), name: args.at(-1) }));
}

/** A long run, once it has finished some transactions. */
async function runUnderWay() {
  const flags = ['--topology', 'line:n=4', '--transactions', 1_000_000, '--until', 'reports:1', '--rate', 10];
  const run = startEarshot(['run', ...flags, '--speed', 1, '--out', 'record', '--json']);
  const rows = () => readFileSync(join(run.cwd, 'record/transactions.csv'), 'utf8').split('\n').length;
  await vi.waitFor(() => expect(rows()).toBeGreaterThan(4), PATIENCE);
  const roles = livingProcesses().filter(
    ({ parent, name }) => parent === run.child.pid && /^(host|supernode)-/.test(name),
  );
  expect(roles).toHaveLength(5);
  const survivors = () => livingProcesses().filter(({ pid }) => roles.some((role) => role.pid === pid));
  return { ...run, roles, survivors };
}

async function expectScoredRecord(cwd, status) {
  const summary = await earshotJson(['estimate', 'record'], { cwd });
  expect(summary.status).toBe(status);
  expect(summary.transactions).toBeGreaterThanOrEqual(3);
  expect(summary.estimators['first-timestamp'].detection).toBeTypeOf('number');
  expect(summary.fidelity.measured.hopMs).toBeGreaterThan(0);
  return summary;
}

describe('no process is left, and the record opens and says what happened', () => {
  it('after Ctrl-C', async () => {
    const { child, finished, survivors, cwd } = await runUnderWay();
    child.kill('SIGINT');
    const { code, stdout } = await finished;
    expect([code, JSON.parse(stdout).status, survivors()]).toEqual([1, 'interrupted', []]);
    await expectScoredRecord(cwd, 'interrupted');
  });

  it.each(['host-2', 'supernode-0'])('after %s dies', async (victim) => {
    const { roles, finished, survivors, cwd } = await runUnderWay();
    const { pid } = roles.find(({ name }) => name === victim);
    process.kill(pid, 'SIGKILL');
    const { code, stderr } = await finished;
    const cause = `${victim} (process ${pid}) was ended by SIGKILL`;
    expect([code, survivors()]).toEqual([1, []]);
    expect(stderr).toContain(`error: ${cause}`);
    expect((await expectScoredRecord(cwd, 'failed')).problem).toContain(cause);
  });

  it('after a host freezes, which is named, while progress counts what is kept', async () => {
    const { child, roles, printed, finished, survivors, cwd } = await runUnderWay();
    const { pid } = roles.find(({ name }) => name === 'host-2');
    process.kill(pid, 'SIGSTOP');
    onTestFinished(() => survivors().map((role) => process.kill(role.pid, 'SIGKILL')));
    const [, shown] = await printed(/notice: host-2 has not answered for 4 s.*Broadcasting: (\d+) of/s);
    child.kill('SIGINT');
    await finished;
    expect(survivors()).toEqual([]);
    expect((await expectScoredRecord(cwd, 'interrupted')).transactions).toBe(Number(shown));
  }, 60_000);

  it('after kill -9 of the orchestrator', async () => {
    const { child, finished, survivors, cwd } = await runUnderWay();
    child.kill('SIGKILL');
    await finished;
    await vi.waitFor(() => expect(survivors()).toEqual([]), PATIENCE);
    await expectScoredRecord(cwd, 'killed');
  });
});

it('keeps the first rows of a very long run soon', async () => {
  const flags = ['--topology', 'regular:n=12,d=4', '--transactions', 1_000_000, '--hosts', 1, '--out', 'record'];
  const { child, cwd, finished } = startEarshot(['run', ...flags, '--json']);
  const rows = () => readFileSync(join(cwd, 'record/transactions.csv'), 'utf8').split('\n').length - 2;
  // It takes about 5 s, and the rest allows for a busy machine.
  await vi.waitFor(() => expect(rows()).toBeGreaterThan(0), { timeout: 40_000 });
  child.kill('SIGINT');
  // What is kept is held to its own tolerance, and not to that of a million.
  expect(JSON.parse((await finished).stdout).fidelity.measured.toleranceMs).toBeGreaterThan(15);
});

describe('with 200 file descriptors', () => {
  const run = (...flags) => earshot(['run', ...flags], { prefix: ['sh', '-c', 'ulimit -n 200 && exec "$@"', 'sh'] });

  it.each([
    [['--topology', 'line:n=2', '--theta', 300], /needs 301 sockets.*only 200 files.*ulimit -n 365/],
    [['--topology', 'line:n=100'], /Controlling 101 processes.*limit is 200.*ulimit -n 266.*fewer --hosts/],
    [['--topology', 'line:n=100', '--hosts', 1], /a host needs 298 sockets.*--hosts 3/],
  ])('refuses %j with the cause and the fix', async (flags, message) => {
    expect(await run(...flags)).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
  });

  it('shards hosts and supernode, and runs', async () => {
    const { stdout } = await run('--topology', 'tree:d=7,depth=3', '--transactions', 4, '--json');
    expect(JSON.parse(stdout)).toMatchObject({ status: 'complete', delivery: 1, topology: { nodes: 302 } });
    expect(JSON.parse(stdout).processes).toBeGreaterThanOrEqual(7 + 3 + 1);
  });
});

it("lets only a role with the run's token, and no web page, connect to control", async () => {
  const control = new Control(['host-0'], 'secret');
  onTestFinished(() => control.close());
  const { port } = await control.listen();
  const connects = (auth, extraHeaders) => {
    const socket = io(`ws://127.0.0.1:${port}`, { transports: ['websocket'], reconnection: false, auth, extraHeaders });
    onTestFinished(() => void socket.close());
    return new Promise((resolve) =>
      socket.on('connect', () => resolve(true)).on('connect_error', () => resolve(false)),
    );
  };
  const role = { name: 'host-0', token: 'secret' };
  expect(await connects({ ...role, token: 'secreT' })).toBe(false);
  expect(await connects({ name: 'host-0' })).toBe(false);
  expect(await connects({ ...role, name: 'host-1' })).toBe(false);
  expect(await connects(role, { origin: 'http://localhost' })).toBe(false);
  expect([await connects(role), await connects(role)]).toEqual([true, false]);
});

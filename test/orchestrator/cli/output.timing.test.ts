import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { expect, test } from 'vitest';
import { earshot, scratch, startEarshot } from '../../cli.js';

const SMALL = ['--topology', 'line:n=4', '--transactions', 20];
const VIRTUAL = ['run', '--runtime', 'virtual', ...SMALL];
const inShell = (script) => ['sh', '-c', script, 'sh'];
const failure = (code, pattern) => ({ code, stderr: expect.stringMatching(pattern) });

test.skipIf(!existsSync('/dev/full'))('a result that was not written is a failure', async () => {
  const options = { cwd: scratch(), prefix: inShell('exec "$@" --json > /dev/full') };
  const compare = ['compare', ...SMALL, '--policy', 'trickle', '--estimator', 'first-timestamp'];
  for (const command of [[...VIRTUAL, '--out', 'record'], ['estimate', 'record'], compare]) {
    expect(await earshot(command, options)).toMatchObject(failure(1, /error: .*standard output: the disk is full/));
  }
});

test('and so is one that was written in part', async () => {
  const prefix = inShell('ulimit -f 1 && exec "$@" > trace.txt');
  expect(await earshot(['run', '--trace'], { prefix })).toMatchObject(failure(1, /Cannot write to standard output/));
});

test('a reader that leaves early is no failure', async () => {
  const { child, finished } = startEarshot([...VIRTUAL, '--json']);
  child.stdout.destroy();
  expect((await finished).code).toBe(0);
});

test('an error shows a terminal escape as text', async () => {
  expect((await earshot([...VIRTUAL, '--policy', './\x1b[2J.ts'])).stderr).toMatch(/^error: \.\/\\x1b\[2J\.ts/);
});

const canMount = spawnSync('unshare', ['-rm', 'mount', '-t', 'tmpfs', 'tmpfs', tmpdir()]).status === 0;

test.skipIf(!canMount)('a read-only --out is called so', async () => {
  const prefix = ['unshare', '-rm', ...inShell('mkdir disk && mount -t tmpfs -o ro tmpfs disk && exec "$@"')];
  expect(await earshot([...VIRTUAL, '--out', 'disk/a/b'], { prefix })).toMatchObject(failure(2, /is read-only/));
});

test('a distorted run exits with 0, unless --fail-on-distortion is given', async () => {
  const tooFast = ['run', ...SMALL, '--hosts', 1, '--speed', 100_000, '--json'];
  const [plain, strict, faithful] = await Promise.all(
    [tooFast, [...tooFast, '--fail-on-distortion'], [...VIRTUAL, '--fail-on-distortion']].map((args) => earshot(args)),
  );
  expect([plain, strict].map(({ stdout }) => JSON.parse(stdout).fidelity.verdict)).toEqual(['distorted', 'distorted']);
  expect([plain, strict, faithful]).toMatchObject([{ code: 0 }, failure(1, /timing was distorted/), { code: 0 }]);
});

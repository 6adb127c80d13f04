import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { earshot, startEarshot } from '../../cli.js';
import { diffusionWith, history } from './helpers.js';

const pair = (name) => ['audit', '--policy', history(name), '--baseline', history('sound.ts'), '--out', 'out'];
const QUICK = ['--transactions', 600, '--fail-on-finding'];

it('prints a change with its case, exits with 1, and writes what earshot report can draw again', async () => {
  const { code, stdout, cwd } = await earshot([...pair('serve.ts'), ...QUICK]);
  expect(code).toBe(1);
  expect(stdout).toMatch(/: 1 change that a peer can see\.\n\n1\. Change: An inbound peer that asks/);
  expect(stdout).toMatch(
    /the peer sends getdata\n +0 s +the node sends tx\n[\s\S]*The baseline[\s\S]*the node sends notfound/,
  );
  const read = (name) => readFileSync(join(cwd, 'out', name), 'utf8');
  const drawn = ['finding-1.svg', 'report.html', 'summary.md'];
  expect(readdirSync(join(cwd, 'out')).sort()).toEqual(['audit.json', 'finding-1.ts', ...drawn].sort());
  const before = drawn.map(read);
  expect(before[2]).toContain(JSON.parse(read('audit.json')).findings[0].sentence.slice(0, 60));
  for (const name of drawn) rmSync(join(cwd, 'out', name));
  expect((await earshot(['report', 'out'], { cwd })).code).toBe(0);
  expect(drawn.map(read)).toEqual(before);
  writeFileSync(join(cwd, 'out/audit.json'), read('audit.json').slice(0, 200));
  expect(await earshot(['report', 'out'], { cwd })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Run the audit again'),
  });
});

it('passes a twin, and says what it tried and ruled out', async () => {
  const { code, stdout } = await earshot([...pair('sound.ts'), ...QUICK]);
  expect(code).toBe(0);
  expect(stdout).toMatch(
    /no change was found\.\n\nEarshot tried \d+ habits .*\nFor a peer that only listens, .* \d+ points/,
  );
});

it.each([
  ['core-32', 0, 'arrival'],
  [history('../delay-own.ts'), 1, 'sender'],
])('with no baseline, %s exits with %d', async (policy, exit, kind) => {
  const { code, stdout } = await earshot([
    'audit',
    '--policy',
    policy,
    '--transactions',
    1500,
    '--fail-on-finding',
    '--json',
  ]);
  expect([code, JSON.parse(stdout)]).toMatchObject([
    exit,
    { findings: expect.arrayContaining([expect.objectContaining({ kind })]), untested: expect.any(Array) },
  ]);
});

it('gives what it has found at Ctrl-C', async () => {
  const { child, printed, finished } = startEarshot([...pair('serve.ts'), '--transactions', 10_000_000, '--json']);
  await printed(/Auditing: ([2-9]|\d\d+),\d{3} of/);
  child.kill('SIGINT');
  const { code, stdout } = await finished;
  expect([code, JSON.parse(stdout)]).toMatchObject([1, { status: 'interrupted', findings: [{ kind: 'change' }] }]);
});

it.each([
  [[], 2, /Name what to audit/],
  [['--policy', 'core-32', '--policy', 'core-31'], 2, /one --policy/],
  [['--policy', 'core-32', '--baseline', 'core-3'], 2, /There is no policy named "core-3"/],
  [['--policy', 'core-32', '--transactions', '0'], 2, /--transactions cannot be "0"/],
  [['--policy', () => diffusionWith('onDisconnect() { throw new Error("oops"); }')], 1, /patch\.js:\d+.*oops/s],
])('refuses %j, and leaves no folder', async (flags, exit, message) => {
  const { code, stderr, cwd } = await earshot([
    'audit',
    ...flags.map((flag) => (typeof flag === 'function' ? flag() : flag)),
  ]);
  expect([code, stderr, readdirSync(cwd).includes('runs')]).toEqual([exit, expect.stringMatching(message), false]);
});

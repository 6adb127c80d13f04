// Installs Earshot as a stranger would. It needs git and the npm registry.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { PACKAGE_ROOT } from '../orchestrator/support/files.js';

const root = mkdtempSync(join(tmpdir(), 'earshot-package-'));
const clone = join(root, 'clone');
// What `npm run` sets would point npm and the shell back at this checkout.
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_local)/.test(name)),
  ),
  EARSHOT_CACHE: join(root, 'cache'),
};
const QUIET = ['--no-audit', '--no-fund', '--prefer-offline'];

async function sh(cwd, command, ...args) {
  const { stdout } = await promisify(execFile)(command, args, { cwd, env }).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout;
}

/** A repository of the files as they are now, committed or not, with no build and no dependencies. */
beforeAll(async () => {
  const listing = await sh(PACKAGE_ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const file of listing.split('\0').filter((name) => name && existsSync(join(PACKAGE_ROOT, name)))) {
    cpSync(join(PACKAGE_ROOT, file), join(clone, file));
  }
  await sh(clone, 'git', 'init', '--quiet');
  await sh(clone, 'git', 'add', '.');
  const settings = ['user.name=test', 'user.email=test@example.com', 'commit.gpgsign=false'];
  await sh(clone, 'git', ...settings.flatMap((setting) => ['-c', setting]), 'commit', '--quiet', '--message', 'Test');
});

afterAll(() => rmSync(root, { recursive: true, force: true }));

let tarball = '';

/** As the README packs it, since npm cannot build a package from git while it installs globally. */
async function packed() {
  tarball ||= join(root, (await sh(root, 'npm', 'pack', '--silent', `git+${pathToFileURL(clone)}`, ...QUIET)).trim());
  return tarball;
}

test('a global install copies a built-in policy and an adversary, and runs the copies', async () => {
  const prefix = join(root, 'global');
  await sh(root, 'npm', 'install', '--global', '--prefix', prefix, await packed(), ...QUIET);
  const earshot = (...args) => sh(root, join(prefix, 'bin/earshot'), ...args);
  await earshot('policy', 'new', 'mine.ts', '--from', 'dandelion++');
  await earshot('adversary', 'new', 'theirs.ts', '--from', 'prober');
  const json = await earshot(
    'run',
    '--runtime',
    'virtual',
    '--policy',
    './mine.ts',
    '--adversary',
    './theirs.ts',
    '--transactions',
    '5',
    '--json',
  );
  expect(JSON.parse(json)).toMatchObject({ status: 'complete', delivery: 1 });
}, 600_000);

const PROGRAM = `
import { type Estimator, estimate, openRecord, run } from 'earshot';

const first: Estimator = {
  name: 'first',
  objection: () => undefined,
  prepare: () => ({ nodes }) => ({ nodes: [nodes[0]], scores: [1] }),
};
const summary = await run({ runtime: 'virtual', topology: 'line:n=5', transactions: 20 });
const record = await openRecord(summary.run);
const mine: number | null = (await estimate(record.directory, { estimators: [first] })).estimators.first.detection;
console.log(record.topology?.size, mine === summary.estimators['first-timestamp'].detection);
`;

const MISTAKES = `
import { definePolicy, param, run } from 'earshot';

// @ts-expect-error
run({ runtime: 'quantum' });
// @ts-expect-error
(await run()).estimators.first.detecton;
definePolicy({
  name: 'wrong',
  params: { mean: param.duration('1s') },
  start(node, { mean }) {
    // @ts-expect-error
    mean.toUpperCase();
    // @ts-expect-error
    node.random.exponential('1s');
    return { onTransaction() {} };
  },
});
`;

describe.each([
  ['tarball', packed],
  ['git-url', () => `git+${pathToFileURL(clone)}`],
])('installed from a %s', (name, source) => {
  const project = join(root, name);
  const command = join(project, 'node_modules/.bin/earshot');
  const json = async (cwd, ...args) => JSON.parse(await sh(cwd, command, ...args, '--json'));
  const SMALL = ['--topology', 'regular:n=8,d=3'];
  const example = join(project, 'node_modules/earshot/examples/my-policy.ts');

  beforeAll(async () => {
    mkdirSync(project);
    writeFileSync(join(project, 'package.json'), '{ "private": true, "type": "module" }');
    await sh(project, 'npm', 'install', await source(), ...QUIET);
  }, 600_000);

  test('run works on real processes', async () => {
    const summary = await json(project, 'run', ...SMALL, '--transactions', '20');
    expect(summary).toMatchObject({ status: 'complete', runtime: 'processes', transactions: 20, delivery: 1 });
  });

  test('compare takes a policy file that has no node_modules near it', async () => {
    const folder = join(root, `${name}-policy`);
    cpSync(example, join(folder, 'mine.ts'));
    const flags = ['--baseline', './mine.ts', '--policy', 'diffusion', '--theta', '16', '--transactions', '400'];
    const attack = ['--adversary', 'eavesdropper', '--estimator', 'first-timestamp'];
    const { results } = await json(folder, 'compare', ...SMALL, ...flags, ...attack);
    expect(results.map(({ verdict }) => verdict)).toEqual([undefined, 'worse']);
  });

  test('demo serves its page, and ends on Ctrl-C', async () => {
    const demo = spawn(command, ['demo', ...SMALL], { cwd: project, env });
    onTestFinished(() => void demo.kill('SIGKILL'));
    const ended = once(demo, 'close');
    let output = '';
    for (const stream of [demo.stdout, demo.stderr]) stream.on('data', (text) => (output += text));
    const address = /http:\/\/127\.0\.0\.1:\S+/;
    await vi.waitFor(() => expect(output).toMatch(address), { timeout: 120_000 });
    const page = await fetch(address.exec(output)[0]);
    const [, script] = /<script[^>]* src="([^"]+)"/.exec(await page.text());
    expect((await (await fetch(new URL(script, page.url))).text()).length).toBeGreaterThan(10_000);
    demo.kill('SIGINT');
    expect(await ended, output).toEqual([0, null]);
  });

  test('a TypeScript user gets types for policies and the library, and the program runs', async () => {
    cpSync(example, join(project, 'policy.ts'));
    writeFileSync(join(project, 'program.ts'), PROGRAM);
    writeFileSync(join(project, 'mistakes.ts'), MISTAKES);
    const compilerOptions = { strict: true, module: 'nodenext', target: 'es2022', types: [], skipLibCheck: false };
    writeFileSync(join(project, 'tsconfig.json'), JSON.stringify({ compilerOptions, include: ['*.ts'] }));
    await sh(project, join(PACKAGE_ROOT, 'node_modules/.bin/tsc'));
    expect(await sh(project, process.execPath, 'program.js')).toBe('5 true\n');
  });
});

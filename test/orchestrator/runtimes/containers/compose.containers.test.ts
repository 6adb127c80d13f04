import { execFileSync } from 'node:child_process';
import { copyFileSync, existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { describeImage } from '../../../../orchestrator/runtimes/sockets/containers/image.js';
import { PACKAGE_ROOT } from '../../../../orchestrator/support/files.js';
import { earshot, earshotJson, scratch } from '../../../cli.js';
import {
  BASE,
  commandsIn,
  containersOf,
  docker,
  ENDLESS,
  eventually,
  expectVirtualDetection,
  HURRIED,
  leftovers,
  shell,
  startInContainers,
  succeeds,
  TINY,
  withDockerScript,
} from './engine.js';

const start = (args, options) => startInContainers('compose', args, options);

async function completed(run) {
  const { code, stdout, stderr } = await run.finished;
  expect(code, stderr).toBe(0);
  expect(leftovers(run.project)).toEqual([]);
  return JSON.parse(stdout);
}

describe('--runtime compose', () => {
  it('gives each server a container, and detects as virtual time does', async () => {
    const scenario = ['--topology', 'regular:n=10,d=4', '--theta', 4];
    const run = await start([...scenario, '--transactions', 400]);
    await run.broadcasting();
    const containers = containersOf(run.project);
    const hosts = Array.from({ length: 10 }, (_, index) => `host-${index}`);
    expect(Object.keys(containers).sort()).toEqual(['gateway', ...hosts, 'supernode-0']);
    for (const { Config, HostConfig, Mounts } of JSON.parse(docker('inspect', ...Object.values(containers)).join(''))) {
      expect(Config.User).toBe('65534:65534');
      expect(HostConfig.Ulimits[0].Name).toBe('nofile');
      expect(Mounts).toEqual([]);
    }
    expect(docker('network', 'inspect', '--format', '{{.Internal}}', run.project)).toEqual(['true']);

    const summary = await completed(run);
    expect(summary).toMatchObject({ status: 'complete', runtime: 'compose', processes: 12, delivery: 1 });
    await expectVirtualDetection(summary, scenario);
    const record = join(run.cwd, 'record');
    for (const file of readdirSync(record)) expect(statSync(join(record, file)).uid).toBe(process.getuid());
  });

  it('runs two at once: a policy file against an adversary file, and a network with latency, churn and clients', async () => {
    const cwd = scratch();
    copyFileSync(join(PACKAGE_ROOT, 'examples/my-policy.ts'), join(cwd, 'mine.ts'));
    copyFileSync(join(PACKAGE_ROOT, 'examples/newcomer.ts'), join(cwd, 'newcomer.ts'));
    await earshot(['adversary', 'new', 'spies.ts', '--from', 'spies'], { cwd });
    const graph = [
      '--topology',
      'regular:n=16,d=4',
      '--orient',
      'balanced',
      '--hosts',
      2,
      '--transactions',
      30,
      ...HURRIED,
    ];
    const runs = await Promise.all([
      start([...graph, '--policy', './mine.ts', '--adversary', './spies.ts:p=0.3,drop=true+./newcomer.ts:every=5s'], {
        cwd,
      }),
      start([...graph, '--latency', '300ms', '--churn', 'up=10min,down=10s', '--clients', 4]),
    ]);
    for (const run of runs) expect(await completed(run)).toMatchObject({ status: 'complete', transactions: 30 });

    const column = ({ cwd }, file, index) =>
      readFileSync(join(cwd, 'record', file), 'utf8')
        .trim()
        .split('\n')
        .slice(1)
        .map((row) => row.split(',')[index]);
    expect(JSON.parse((await runs[0].finished).stdout).policy).toMatch(/my-policy|mine\.ts/);
    expect(column(runs[0], 'observations.csv', 3).some((spy) => spy !== '')).toBe(true);
    expect(
      column(runs[0], 'observations.csv', 6)
        .concat(column(runs[0], 'messages.csv', 6))
        .some((age) => age !== ''),
    ).toBe(true);
    const senders = column(runs[1], 'truth-spread.csv', 2);
    const hops = column(runs[1], 'truth-spread.csv', 3).filter((_time, row) => senders[row] !== '');
    expect(hops.length).toBeGreaterThan(100);
    expect(Math.min(...hops)).toBeGreaterThanOrEqual(300);
  });

  it('compares policies', async () => {
    const policies = ['--policy', 'trickle', '--baseline', 'diffusion'];
    const run = await start([...TINY, ...policies, '--transactions', 30], { command: 'compare' });
    const { results } = await completed(run);
    expect(results).toMatchObject(Array(2).fill({ runtime: 'compose', status: 'complete', transactions: 30 }));
  });

  it.runIf(succeeds('docker-compose', 'version'))('works with docker-compose alone', async () => {
    const real = execFileSync('sh', ['-c', 'command -v docker'], { encoding: 'utf8' }).trim();
    const env = withDockerScript(`[ "$1" = compose ] && exit 1\nexec '${real}' "$@"`);
    const run = await start([...TINY, '--transactions', 10], { env });
    expect(await completed(run)).toMatchObject({ status: 'complete', delivery: 1 });
  });

  it('keeps the record and removes the containers on Ctrl-C', async () => {
    const run = await start(ENDLESS);
    await run.broadcasting();
    run.child.kill('SIGINT');
    const { code, stdout } = await run.finished;
    expect(code).toBe(1);
    expect(leftovers(run.project)).toEqual([]);
    const { status, transactions } = JSON.parse(stdout);
    expect(status).toBe('interrupted');
    expect(transactions).toBeGreaterThan(2);
    expect(await earshotJson(['estimate', 'record'], { cwd: run.cwd })).toMatchObject({ status, transactions });
  });

  it('removes the containers on Ctrl-C while they start', async () => {
    const run = await start(ENDLESS);
    run.child.kill('SIGINT');
    expect((await run.finished).code).toBe(1);
    expect(leftovers(run.project)).toEqual([]);
  });

  it('leaves nothing after kill -9', async () => {
    const run = await start(ENDLESS);
    await run.broadcasting();
    run.child.kill('SIGKILL');
    await eventually(() => expect(leftovers(run.project)).toEqual([]));
    expect((await earshotJson(['estimate', 'record'], { cwd: run.cwd })).transactions).toBeGreaterThan(2);
  });

  it.each([
    ['host-1', /The container of host-1 was stopped or killed from outside\. Run again/],
    ['gateway', /The gateway container.* ended with code 137\. Check that the engine/],
  ])('says that %s died, and removes the rest', async (role, message) => {
    const run = await start(ENDLESS);
    await run.broadcasting();
    docker('kill', containersOf(run.project)[role]);
    const { code, stdout, stderr } = await run.finished;
    expect(stderr).toMatch(message);
    expect(code).toBe(1);
    expect(JSON.parse(stdout).status).toBe('failed');
    expect(leftovers(run.project)).toEqual([]);
  });

  it('refuses a base image without Node, before there is a record', async () => {
    const base = `earshot-test-empty:${process.pid}`;
    execFileSync('docker', ['import', '-', base], { input: Buffer.alloc(1024) });
    const { tag } = await describeImage(base);
    onTestFinished(() => void docker('rmi', tag, base));
    const { code, stderr, cwd } = await earshot(['run', ...TINY, '--runtime', 'compose', '--base-image', base]);
    expect(stderr).toMatch(/cannot run node from earshot-test-empty.*Give --base-image an image with Node 20/);
    expect(code).toBe(2);
    expect(existsSync(join(cwd, 'runs'))).toBe(false);
  });

  it('runs on containers started by the steps that --deploy-files prints', async () => {
    const flags = ['run', ...TINY, '--transactions', 10, '--runtime', 'compose', ...BASE];
    const { stdout, cwd } = await earshot([...flags, '--deploy-files', 'my deployment']);
    const [build, up, , down] = commandsIn(stdout);
    onTestFinished(() => shell(down, cwd));
    shell(`${build} && ${up}`, cwd);
    const summary = await earshotJson([...flags, '--attach', 'my deployment'], { cwd });
    expect(summary).toMatchObject({ status: 'complete', transactions: 10, delivery: 1 });

    // They are the user's, so nothing removes them. They stop because the orchestrator has gone.
    const project = /earshot-[0-9a-f]{10}/.exec(up)[0];
    await eventually(() => expect(leftovers(project).filter((row) => /Exited \(0\)/.test(row))).toHaveLength(3));
    shell(down, cwd);
    expect(leftovers(project)).toEqual([]);
  });
});

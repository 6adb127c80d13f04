import { execFileSync, spawnSync } from 'node:child_process';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { describeImage, ensureImage } from '../../../../orchestrator/runtimes/sockets/containers/image.js';
import { SILENT } from '../../../../orchestrator/support/reporter.js';
import { earshot, earshotJson } from '../../../cli.js';
import {
  BASE,
  BASE_IMAGE,
  commandsIn,
  containersOf,
  docker,
  ENDLESS,
  eventually,
  expectVirtualDetection,
  leftovers,
  shell,
  startInContainers,
  succeeds,
  TINY,
  WORKER,
} from './engine.js';

const start = (args) => startInContainers('swarm', args);
const machines = succeeds('docker', 'node', 'ls') ? docker('node', 'ls', '--quiet').length : 0;
const image = await describeImage(BASE_IMAGE);

/** A worker drops the network a moment after the manager. */
const gone = (project) => eventually(() => expect(leftovers(project)).toEqual([]));

describe.runIf(WORKER || process.env.CI)('--runtime swarm, with a second engine', () => {
  it('tells a worker from a manager', async () => {
    const { code, stderr } = await earshot(['run', ...TINY, '--runtime', 'swarm'], { env: { DOCKER_HOST: WORKER } });
    expect(stderr).toMatch(/is a worker of its Swarm.*Run Earshot on a manager/);
    expect(code).toBe(2);
  });

  it('names the machine that lacks the image, and how to copy it', async () => {
    spawnSync('docker', ['--host', WORKER, 'rmi', image.tag]);
    const run = await start(ENDLESS);
    const { code, stderr } = await run.finished;
    expect(stderr).toContain(`lacks the image ${image.tag}`);
    expect(stderr).toContain(`docker save ${image.tag} | `);
    expect(code).not.toBe(0);
    await gone(run.project);
  });
});

// On any other Swarm the tests could not bring the image to every machine.
describe.runIf(machines === (WORKER ? 2 : 1))('--runtime swarm', () => {
  beforeAll(async () => {
    await ensureImage(image, SILENT);
    if (WORKER) execFileSync('sh', ['-c', `docker save ${image.tag} | docker --host "$WORKER_DOCKER_HOST" load`]);
  });

  it('spreads the hosts over the machines, and detects as virtual time does', async () => {
    const scenario = ['--topology', 'regular:n=6,d=4', '--theta', 4];
    const run = await start([...scenario, '--transactions', 400]);
    await run.broadcasting();
    // No server has fewer than four peers, so with three servers on an engine its links must cross.
    const hostsOn = (host) => Object.keys(containersOf(run.project, host)).filter((role) => role.startsWith('host'));
    expect(hostsOn()).toHaveLength(6 / machines);
    if (WORKER) expect(hostsOn(WORKER)).toHaveLength(3);
    expect(docker('network', 'inspect', '--format', '{{.Driver}} {{.Internal}}', run.project)).toEqual([
      'overlay true',
    ]);

    const { code, stdout, stderr } = await run.finished;
    expect(code, stderr).toBe(0);
    const summary = JSON.parse(stdout);
    expect(summary).toMatchObject({ status: 'complete', runtime: 'swarm', processes: 8, delivery: 1 });
    await expectVirtualDetection(summary, scenario);
    await gone(run.project);
  });

  it('names a container that dies and its machine, and removes the rest', async () => {
    const run = await start(ENDLESS);
    await run.broadcasting();
    const [role, id] = Object.entries(containersOf(run.project, WORKER)).find(([name]) => name.startsWith('host'));
    docker(...(WORKER ? ['--host', WORKER] : []), 'kill', id);
    const { code, stderr } = await run.finished;
    expect(stderr).toMatch(new RegExp(`The container of ${role} on .+ was killed`));
    expect(code).toBe(1);
    await gone(run.project);
  });

  it.each(['SIGINT', 'SIGKILL'])('leaves nothing after %s, and keeps the record', async (signal) => {
    const run = await start(ENDLESS);
    await run.broadcasting();
    run.child.kill(signal);
    await run.finished;
    await gone(run.project);
    expect(docker('stack', 'ls').join()).not.toContain(run.project);
    expect((await earshotJson(['estimate', 'record'], { cwd: run.cwd })).transactions).toBeGreaterThan(2);
  });

  it('runs on a stack deployed by the steps that --deploy-files prints', async () => {
    const flags = ['run', ...TINY, '--transactions', 10, '--runtime', 'swarm', ...BASE];
    const { stdout, cwd } = await earshot([...flags, '--deploy-files', 'stack']);
    const [, deploy, , remove] = commandsIn(stdout);
    onTestFinished(() => shell(remove, cwd));
    const finished = earshotJson([...flags, '--attach', 'stack'], { cwd });
    shell(deploy, cwd);
    expect(await finished).toMatchObject({ status: 'complete', transactions: 10, delivery: 1 });
  });
});

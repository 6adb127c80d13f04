// The tests use whatever engine `docker` reaches. BASE_IMAGE names a base that it has, and WORKER_DOCKER_HOST the
// second engine of a two-machine Swarm.
import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect, vi } from 'vitest';
import { earshotJson, scratch, startEarshot } from '../../../cli.js';

export const { BASE_IMAGE, WORKER_DOCKER_HOST: WORKER } = process.env;
export const BASE = BASE_IMAGE ? ['--base-image', BASE_IMAGE] : [];

/** For tests that look at no detection rate: on a busy machine a run would otherwise slow down to keep time. */
export const HURRIED = ['--rate', 5, '--speed', 10];
export const TINY = ['--topology', 'line:n=4', '--hosts', 2, ...HURRIED];
export const ENDLESS = [...TINY, '--transactions', 100_000];

/** Within four standard errors. The tests use θ = 4, and the rate at θ = 1 lies outside that. */
export async function expectVirtualDetection(summary, scenario) {
  const virtual = await earshotJson(['run', ...scenario, '--runtime', 'virtual', '--transactions', 10_000]);
  const [real, expected] = [summary, virtual].map(({ estimators }) => estimators['first-timestamp'].detection);
  const error = Math.sqrt((expected * (1 - expected)) / summary.transactions);
  expect(Math.abs(real - expected), JSON.stringify(summary.fidelity)).toBeLessThan(4 * error);
}

export const succeeds = (program, ...args) => spawnSync(program, args).status === 0;

export function docker(...args) {
  return execFileSync('docker', args, { encoding: 'utf8' }).split('\n').filter(Boolean);
}

export const eventually = (check) => vi.waitFor(check, { timeout: 120_000, interval: 200 });

/** An environment in which `docker` is this shell script. */
export function withDockerScript(script) {
  const folder = scratch();
  writeFileSync(join(folder, 'docker'), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  return { PATH: `${folder}${delimiter}${process.env.PATH}` };
}

/** Starts a command and learns its project's name, so that a test touches no other run's containers. */
export async function startInContainers(runtime, args, { command = 'run', ...options } = {}) {
  const run = startEarshot([command, '--runtime', runtime, ...BASE, '--out', 'record', '--json', ...args], options);
  const ended = run.finished.then(({ stderr }) => Promise.reject(new Error(`It started no container:\n${stderr}`)));
  const project = await Promise.race([ended, eventually(() => projectOf(run.child))]);
  const recorded = () => readFileSync(join(run.cwd, 'record/transactions.csv'), 'utf8').trim().split('\n').length - 1;
  const broadcasting = () => Promise.race([ended, eventually(() => expect(recorded()).toBeGreaterThan(2))]);
  return { ...run, project, broadcasting };
}

function projectOf({ pid }) {
  const processes = execFileSync('ps', ['-A', '-ww', '-o', 'ppid=,args='], { encoding: 'utf8', maxBuffer: 2 ** 26 });
  return new RegExp(`^ *${pid} .*sweeper.*(earshot-[0-9a-f]{10})`, 'm').exec(processes)[1];
}

/** The running containers of a project on one engine, by role. */
export function containersOf(project, host) {
  const list = ['ps', '--filter', `label=earshot.run=${project}`, '--format', '{{.Label "earshot.role"}} {{.ID}}'];
  const rows = docker(...(host ? ['--host', host] : []), ...list).map((line) => line.split(' '));
  return Object.fromEntries(rows.map(([role, id]) => [role || 'gateway', id]));
}

/** Everything on the engines that bears the project's name. */
export function leftovers(project) {
  const lists = [
    ['ps', '--all', '--format', '{{.Names}} {{.Status}}'],
    ['network', 'ls'],
    ['volume', 'ls'],
  ];
  const hosts = [[], ...(WORKER ? [['--host', WORKER]] : [])];
  return hosts
    .flatMap((host) => lists.flatMap((list) => docker(...host, ...list)))
    .filter((row) => row.includes(project));
}

/** Runs the commands that --deploy-files printed. */
export function shell(command, cwd) {
  const compose = succeeds('docker', 'compose', 'version') ? 'docker compose' : 'docker-compose';
  execFileSync('sh', ['-c', command.replace('docker compose', compose)], { cwd, stdio: 'pipe' });
}

export const commandsIn = (steps) => [...steps.matchAll(/^ {7}(\S.*)$/gm)].map((match) => match[1]);

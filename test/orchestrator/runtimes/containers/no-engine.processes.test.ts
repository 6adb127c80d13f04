import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { earshot, scratch } from '../../../cli.js';
import { commandsIn, withDockerScript } from './engine.js';

const RUN = ['run', '--topology', 'line:n=3', '--runtime', 'compose'];
const ENGINE = `[ "$1" = info ] && echo '{"OSType":"linux","NCPU":2}' && exit`;

async function refusal(args, options) {
  const { code, stderr, cwd } = await earshot(args, options);
  expect(code, stderr).toBe(2);
  expect(existsSync(join(cwd, 'runs'))).toBe(false);
  return stderr;
}

describe('a missing prerequisite is named with its fix', () => {
  it('no docker', async () => {
    expect(await refusal(RUN, { env: { PATH: scratch() } })).toMatch(/Docker is not installed.*--runtime processes/);
  });

  it.each([
    ['no engine', 'echo Cannot connect to the Docker daemon >&2; exit 1', /No Docker engine answers\. Start it/],
    ['no permission', `echo '{"ServerErrors":["connect: permission denied"]}'`, /no permission.*usermod -aG docker/],
    ['Windows containers', `echo '{"OSType":"windows"}'`, /does not run Linux containers\. Switch/],
    ['Podman', `echo '{"host":{"os":"linux","buildahVersion":"1.28.2"}}'`, /`docker` is Podman.*--runtime processes/],
    ['no base', `${ENGINE}\n[ "$1" = compose ]`, /lacks the base image node:22-alpine.*--base-image/],
  ])('%s', async (_name, script, message) => {
    expect(await refusal(RUN, { env: withDockerScript(script) })).toMatch(message);
  });

  it('no Compose', async () => {
    const [PATH] = withDockerScript(`${ENGINE}\nexit 1`).PATH.split(':');
    expect(await refusal(RUN, { env: { PATH } })).toMatch(/Compose is not installed.*docker-compose-plugin/);
  });
});

describe('--deploy-files', () => {
  const write = (cwd) => earshot([...RUN, '--deploy-files', 'files'], { cwd, env: { PATH: scratch() } });

  it('needs no Docker, keeps the token private, and stops', async () => {
    const { code, stdout, cwd } = await write(scratch());
    expect(code).toBe(0);
    expect(existsSync(join(cwd, 'runs'))).toBe(false);
    const path = (name) => join(cwd, 'files', name);
    expect(readdirSync(path('')).sort().join(' ')).toBe(
      'Dockerfile README.md compose.yaml dist earshot.json token.env',
    );
    const { services } = parse(readFileSync(path('compose.yaml'), 'utf8'));
    expect(Object.keys(services)).toEqual(['host-0', 'host-1', 'host-2', 'supernode-0']);
    expect(readFileSync(path('compose.yaml'), 'utf8')).not.toContain('TOKEN');
    expect(statSync(path('token.env')).mode & 0o077).toBe(0);
    expect(commandsIn(stdout)[2]).toMatch(/^earshot run --topology line:n=3 .*--attach files$/);
  });

  it('spells terminal escapes out, in commands that still name the folder', async () => {
    const folder = "it's\x1b[2J\x9b";
    const { stdout, cwd } = await earshot([...RUN, '--deploy-files', folder]);
    expect(stdout + readFileSync(join(cwd, folder, 'README.md'), 'utf8')).not.toMatch(/(?!\n)\p{Cc}/u);
    const [, word] = commandsIn(stdout)[2].split('--attach ');
    expect(execFileSync('bash', ['-c', `printf %s ${word}`], { encoding: 'utf8' })).toBe(folder);
  });

  it('overwrites nothing', async () => {
    const { cwd } = await write(scratch());
    const token = readFileSync(join(cwd, 'files/token.env'));
    expect(await refusal([...RUN, '--deploy-files', 'files'], { cwd })).toMatch(/not empty.*a new folder/);
    expect(readFileSync(join(cwd, 'files/token.env'))).toEqual(token);
  });

  it('needs a runtime with containers', async () => {
    expect(await refusal(['run', '--deploy-files', 'files'])).toMatch(/--runtime compose or swarm/);
  });

  it('writes files that --attach checks', async () => {
    const { cwd } = await write(scratch());
    const attach = (...flags) => refusal([...RUN, '--attach', 'files', ...flags], { cwd });
    expect(await attach('--runtime', 'swarm')).toMatch(/are for --runtime compose/);
    expect(await attach('--base-image', 'node:24')).toMatch(/another --base-image/);
    writeFileSync(join(cwd, 'files/earshot.json'), '{');
    expect(await attach()).toMatch(/earshot\.json is damaged/);
  });
});

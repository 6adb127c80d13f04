// The spec `daemon:path=FILE[,conf=FILE]`.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { constants, createReadStream } from 'node:fs';
import { access, mkdtemp, rm, stat } from 'node:fs/promises';
import { homedir, tmpdir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import { type Param, param } from '../../node/core/params.js';
import { readText } from '../../topologies/text.js';
import type { ResolvedPolicy } from '../experiment/experiment.js';
import { InputError } from '../support/errors.js';
import { fileProblem, printable } from '../support/wording.js';
import { confOptions } from './daemon-conf.js';
import { optional, readSettings, required, splitSpec } from './spec.js';

const EXAMPLE = 'daemon:path=build/bin/bitcoind';
const VERSION_TIMEOUT_MS = 30_000;
const MAX_CONF_BYTES = 2 ** 20;
/** The mean of Core's outbound timer, its shortest. */
const SCALE_MS = 2000;

const FILE: Param<string> = {
  default: '',
  parse(text) {
    if (text === '') throw new Error('expected a file');
    return text;
  },
};
const SETTINGS = {
  path: required(FILE, EXAMPLE),
  conf: optional(FILE),
  // Core gives up a request after 60 s, and its timers' means are 5 s at most.
  longestWait: param.duration('2min', { positive: true }),
};

/** Whether a policy's spec names a real daemon. */
export function isDaemonSpec(spec: string): boolean {
  return /^\s*daemon\s*(:|$)/i.test(spec);
}

export function namesDaemon({ policy, others = '' }: { policy: string; others?: string }): boolean {
  return isDaemonSpec(policy) || isDaemonSpec(others);
}

/** The spec with each of its files moved. A program's bare name is on PATH, and stays. */
export function withDaemonFiles(spec: string, move: (path: string) => string): string {
  return spec.replace(/([:,]\s*(path|conf)\s*=\s*)([^,~][^,]*)/gi, (whole, head: string, key: string, path: string) =>
    key.toLowerCase() === 'path' && !path.includes('/') ? whole : head + move(path),
  );
}

/** Checks the conf, finds the program and asks it for its version. No daemon starts. */
export async function resolveDaemon(spec: string): Promise<ResolvedPolicy> {
  const { path, conf: confPath, longestWait } = readSettings('daemon', splitSpec(spec).settings, SETTINGS);
  if (process.platform === 'win32') throw new InputError('Daemons need a POSIX system. On Windows, use WSL.');
  const conf =
    confPath === undefined
      ? undefined
      : { path: confPath, text: (await readText(absolute(confPath), MAX_CONF_BYTES)).text };
  const options = conf ? confOptions(conf.path, conf.text) : [];
  const program = await findProgram(path);
  const [version, sha256] = await Promise.all([versionOf(program), sha256Of(program)]);
  return {
    program: { source: 'daemon', params: {} },
    daemon: { path: program, options },
    description: { name: 'daemon', params: {}, daemon: { path, version, sha256, conf } },
    timing: { scaleMs: SCALE_MS, longestWaitMs: longestWait, independent: false },
    needsOutbound: true,
  };
}

export async function sha256Of(path: string): Promise<string> {
  const hash = createHash('sha256');
  try {
    for await (const bytes of createReadStream(path)) hash.update(bytes);
  } catch (error) {
    throw new InputError(`Cannot read ${printable(path)}: ${fileProblem(error)}`);
  }
  return hash.digest('hex');
}

/** A shell leaves a tilde alone in the middle of a word. */
function absolute(path: string): string {
  return resolve(path.startsWith('~/') ? join(homedir(), path.slice(2)) : path);
}

async function problemWith(program: string): Promise<string | undefined> {
  try {
    if (!(await stat(program)).isFile()) return 'it is a folder. Name the program in it, such as build/bin/bitcoind.';
    await access(program, constants.X_OK);
    return undefined;
  } catch (error) {
    return fileProblem(error);
  }
}

async function findProgram(path: string): Promise<string> {
  if (path.includes('/')) {
    const problem = await problemWith(absolute(path));
    if (problem) throw new InputError(`Cannot run the daemon ${printable(path)}: ${problem}`);
    return absolute(path);
  }
  for (const folder of (process.env.PATH ?? '').split(delimiter).filter(Boolean)) {
    if (!(await problemWith(resolve(folder, path)))) return resolve(folder, path);
  }
  const name = printable(path);
  throw new InputError(`There is no program ${name} on PATH. Install it, or give its path, as in path=./${name}.`);
}

async function versionOf(program: string): Promise<string> {
  // Some builds write to the home folder even for this.
  const home = await mkdtemp(join(tmpdir(), 'earshot-daemon-'));
  const options = { env: { ...process.env, HOME: home }, timeout: VERSION_TIMEOUT_MS, killSignal: 'SIGKILL' } as const;
  const { error, output } = await new Promise<{ error: Error | null; output: string }>((done) => {
    execFile(program, ['-version', '-regtest', `-datadir=${home}`], options, (error, stdout, stderr) =>
      done({ error, output: (stdout.trim() || stderr.trim() || error?.message) ?? '' }),
    ).stdin?.end();
  })
    .catch((error: Error) => ({ error, output: error.message }))
    .finally(() => rm(home, { recursive: true, force: true }));
  const first = printable(output.split('\n')[0].slice(0, 200));
  if (!error && /version v\d+\.\d+/.test(first) && !/client|utility/i.test(first)) return first;
  throw new InputError(
    `${printable(program)} is not a build of Bitcoin Core's daemon: to -version it says ${first ? `"${first}"` : 'nothing'}. ` +
      `Name the daemon itself, as in ${EXAMPLE}.`,
  );
}

// The spec `daemon:path=FILE[,conf=FILE,networks=N]`.
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { constants, createReadStream } from 'node:fs';
import { access, stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import { text as textOf } from 'node:stream/consumers';
import { type Param, param } from '../../node/core/params.js';
import { readText } from '../../topologies/text.js';
import type { ResolvedPolicy } from '../experiment/experiment.js';
import { InputError } from '../support/errors.js';
import { fileProblem, printable } from '../support/wording.js';
import { isSwitchedOn, nameIn, readConf, recordedConf } from './daemon-conf.js';
import type { FileCache } from './file-cache.js';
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
  networks: param.integer(1, { min: 1, max: 16 }),
  // Core gives up a request after 60 s, and its timers' means are 5 s at most.
  longestWait: param.duration('2min', { positive: true }),
};

/** Whether a policy's spec names a real daemon. */
export function isDaemonSpec(spec: string): boolean {
  return /^\s*daemon\s*(:|$)/i.test(spec);
}

/** The spec with each of its files moved. A program's bare name is on PATH, and stays. */
export function withDaemonFiles(spec: string, move: (path: string) => string): string {
  return spec.replace(/([:,]\s*(path|conf)\s*=\s*)([^,~][^,]*)/gi, (whole, head: string, key: string, path: string) =>
    key.toLowerCase() === 'path' && !path.includes('/') ? whole : head + move(path),
  );
}

/** Checks the conf, finds the program and asks it for its version. No daemon starts. */
export async function resolveDaemon(spec: string, files: FileCache): Promise<ResolvedPolicy> {
  const { path, conf: confPath, networks, longestWait } = readSettings('daemon', splitSpec(spec).settings, SETTINGS);
  if (process.platform === 'win32') throw new InputError('Daemons need a POSIX system. On Windows, use WSL.');
  const read = (file: string) => files.once('conf', file, () => readText(file, MAX_CONF_BYTES));
  const text = confPath === undefined ? '' : (await read(absolute(confPath))).text;
  const { lines, notices } = readConf(confPath ?? '', text);
  const program = await files.once('program', path, () => findProgram(path));
  const { version, sha256, help } = await files.once('build', program, () => buildAt(program));
  const names = new Set(lines.map(nameIn));
  const isKnown = (name: string): boolean => help.has(name) || help.has(name.replace(/^no/, ''));
  const lacking = [...names].filter((name) => help.size > 0 && !isKnown(name));
  const broadcastsPrivately = help.has('privatebroadcast') && isSwitchedOn(lines, 'privatebroadcast');
  const conf = confPath === undefined ? undefined : { path: confPath, text: recordedConf(lines, lacking) };
  return {
    program: { source: 'daemon', params: {} },
    daemon: { path: program, conf: lines, networks, broadcastsPrivately },
    description: {
      name: 'daemon',
      params: networks > 1 ? { networks } : {},
      ...(broadcastsPrivately && { needsAddresses: true }),
      daemon: { path, version, sha256, conf },
    },
    timing: { scaleMs: SCALE_MS, longestWaitMs: longestWait, independent: false },
    needsOutbound: true,
    notices: [
      ...notices,
      ...lacking.map((name) =>
        printable(`${confPath}: the help of ${path} lists no option ${name}, so that build ignores the line.`),
      ),
      ...(networks > 1 && hasOneInboundTimer(version)
        ? [
            printable(
              `networks=${networks} does nothing on ${path}, unless it is patched: Bitcoin Core gives each port's peers their own timer only from 31.0 on.`,
            ),
          ]
        : []),
    ],
  };
}

/** A build from the branch that became 31.0 calls itself 30.99. One from an annotated tag may give no number. */
function hasOneInboundTimer(version: string): boolean {
  return Number(/ v(\d+\.\d+)/.exec(version)?.[1]) < 30.99;
}

interface Build {
  readonly version: string;
  readonly sha256: string;
  /** The names of its options. */
  readonly help: ReadonlySet<string>;
}

async function buildAt(program: string): Promise<Build> {
  const [version, sha256] = await Promise.all([versionOf(program), sha256Of(program)]);
  const { output } = await ask(program, ['-help', '-help-debug']);
  return { version, sha256, help: new Set(output.match(/(?<=^ {2}-)[\w-]+/gm)) };
}

/** By path, size and time of change. A run keeps checking its build, whose file is large. */
const hashes = new Map<string, Promise<string>>();

export async function sha256Of(path: string): Promise<string> {
  const read = async (): Promise<string> => {
    const hash = createHash('sha256');
    for await (const bytes of createReadStream(path)) hash.update(bytes);
    return hash.digest('hex');
  };
  try {
    const { ctimeMs, size } = await stat(path);
    const key = `${path} ${size} ${ctimeMs}`;
    if (!hashes.has(key)) hashes.set(key, read());
    return await (hashes.get(key) as Promise<string>);
  } catch (error) {
    throw new InputError(`Cannot read ${printable(path)}: ${fileProblem(error)}`);
  }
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

/** Some builds write to the home folder even to print their version. The shell removes it, whatever becomes of Earshot. */
const IN_OWN_HOME = `HOME=$(mktemp -d "\${TMPDIR:-/tmp}/earshot-daemon-XXXXXX") || exit; trap 'rm -rf "$HOME"' EXIT; trap exit TERM
"$@" -regtest "-datadir=$HOME"`;

async function ask(program: string, flags: readonly string[]): Promise<{ failed: boolean; output: string }> {
  // In a group of its own, Ctrl-C does not reach it, and so cannot pass for its answer.
  const child = spawn('/bin/sh', ['-c', IN_OWN_HOME, 'earshot', program, ...flags], {
    detached: true,
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const timer = setTimeout(() => process.kill(-(child.pid as number)), VERSION_TIMEOUT_MS);
  const [stdout, stderr, [code]] = await Promise.all([
    textOf(child.stdout),
    textOf(child.stderr),
    once(child, 'close'),
  ]).finally(() => clearTimeout(timer));
  return { failed: code !== 0, output: stdout.trim() || stderr.trim() };
}

async function versionOf(program: string): Promise<string> {
  const { failed, output } = await ask(program, ['-version']);
  const first = printable(output.split('\n')[0].slice(0, 200));
  // A build from an annotated tag gives that tag as its version.
  if (!failed && /version v\d+\.\d+|(core|knots|daemon) version \S/i.test(first) && !/client|utility/i.test(first))
    return first;
  throw new InputError(
    `${printable(program)} is not a build of Bitcoin Core's daemon: to -version it says ${first ? `"${first}"` : 'nothing'}. ` +
      `Name the daemon itself, as in ${EXAMPLE}.`,
  );
}

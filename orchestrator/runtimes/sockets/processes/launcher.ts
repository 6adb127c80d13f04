import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { totalmem } from 'node:os';
import { promisify } from 'node:util';
import { yieldToEventLoop } from '../../../support/async.js';
import { InputError, RunError } from '../../../support/errors.js';
import { builtFile } from '../../../support/files.js';
import type { Reporter } from '../../../support/reporter.js';
import { counted } from '../../../support/wording.js';
import type { ControlAddress, Launcher, RoleSpec } from '../launcher.js';
import { SPARE_FILES } from '../placement.js';

const KEPT_STDERR = 2000;
/** The least that an idle role and one end of a link take. */
const ROLE_MIB = 12;
const SOCKET_MIB = 0.008;
const SMALL_ROLE_FILES = 500;
/** Small roles come by the hundred, so each does without spare threads and a large young generation. */
const SMALL_ROLE_FLAGS = ['--v8-pool-size=1', '--max-semi-space-size=1'];

/** Node raises its own limit as far as it may, and a child inherits it. Without a POSIX shell there is no such limit. */
async function inheritedFileLimit(): Promise<number> {
  const { stdout } = await promisify(execFile)('/bin/sh', ['-c', 'ulimit -n']).catch(() => ({ stdout: '' }));
  return Number(stdout) || Number.POSITIVE_INFINITY;
}

function checkMemory(roles: readonly RoleSpec[]): void {
  const needGiB = roles.reduce((total, { files }) => total + ROLE_MIB + (files - SPARE_FILES) * SOCKET_MIB, 0) / 1024;
  const haveGiB = Math.min(totalmem(), process.constrainedMemory() || totalmem()) / 2 ** 30;
  if (needGiB <= haveGiB) return;
  throw new InputError(
    `${roles.length} processes and their sockets need over ${needGiB.toFixed(1)} GiB, and this machine has ` +
      `${haveGiB.toFixed(1)}. Use fewer --hosts, a lower θ, or --runtime virtual.`,
  );
}

function deathOf(name: string, { pid, exitCode, signalCode }: ChildProcess, stderr: string): string {
  const how = signalCode ? `was ended by ${signalCode}` : `exited with code ${exitCode}`;
  const hint =
    signalCode === 'SIGKILL' ? ' If nobody killed it, the machine ran out of memory: use fewer --hosts.' : '';
  return `${name} (process ${pid}) ${how}.${hint}\n${stderr}`.trim();
}

/** Runs each role as a process of this machine. */
export class ProcessLauncher implements Launcher {
  readonly #clockShiftsMs: Readonly<Record<string, number>>;
  readonly #running = new Map<ChildProcess, Promise<void>>();

  /** A role named in `clockShiftsMs` keeps time as if it were on another machine. */
  constructor(clockShiftsMs: Readonly<Record<string, number>> = {}) {
    this.#clockShiftsMs = clockShiftsMs;
  }

  fileLimit(): Promise<number> {
    return inheritedFileLimit();
  }

  async launch(
    roles: readonly RoleSpec[],
    { port, token }: ControlAddress,
    died: (message: string) => void,
    reporter: Reporter,
  ): Promise<void> {
    checkMemory(roles);
    const [need, limit] = [2 * roles.length + SPARE_FILES, await this.fileLimit()];
    if (need > limit) {
      throw new InputError(
        `Controlling ${roles.length} processes takes ${counted(need, 'open file')}, but the limit is ${limit}. ` +
          `Raise it with \`ulimit -n ${need}\`, or use fewer --hosts.`,
      );
    }
    for (const [index, { name, files }] of roles.entries()) {
      if (reporter.signal.aborted) return;
      reporter.progress('Launching', index, roles.length);
      // The name is an argument only so that `ps` shows it.
      const child = spawn(
        process.execPath,
        [...(files < SMALL_ROLE_FILES ? SMALL_ROLE_FLAGS : []), builtFile('role.cjs'), name],
        {
          // In a group of its own, so that Ctrl-C reaches only the orchestrator, which ends the run in order.
          detached: true,
          windowsHide: true,
          stdio: ['ignore', 'ignore', 'pipe'],
          env: {
            ...process.env,
            // Roles use no TLS, and Node would spend a third of its start on reading certificates.
            NODE_EXTRA_CA_CERTS: undefined,
            EARSHOT_ROLE: name,
            EARSHOT_CONTROL: `ws://127.0.0.1:${port}`,
            EARSHOT_TOKEN: token,
            EARSHOT_LISTEN: 'loopback',
            EARSHOT_CLOCK_SHIFT_MS: String(this.#clockShiftsMs[name] ?? 0),
          },
        },
      );
      await new Promise((resolve, reject) => {
        child.once('spawn', resolve).on('error', ({ message }) => {
          reject(new RunError(`Could not start ${name} (${message}). Use fewer --hosts, or raise \`ulimit -u\`.`));
        });
      });
      this.#watch(name, child, died);
      await yieldToEventLoop();
    }
  }

  async close(): Promise<void> {
    for (const child of this.#running.keys()) child.kill('SIGKILL');
    await Promise.all(this.#running.values());
  }

  #watch(name: string, child: ChildProcess, died: (message: string) => void): void {
    let stderr = '';
    child.stderr?.setEncoding('utf8').on('data', (text: string) => {
      stderr = (stderr + text).slice(0, KEPT_STDERR);
    });
    const ended = new Promise<void>((resolve) => child.once('close', () => resolve()));
    this.#running.set(
      child,
      ended.then(() => died(deathOf(name, child, stderr))),
    );
  }
}

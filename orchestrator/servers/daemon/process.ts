import { type ChildProcess, spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { LOOPBACK } from '../../../node/transports/tcp.js';
import type { DaemonProgram } from '../../experiment/experiment.js';
import { printable } from '../../support/wording.js';
import { CONF_FILE, confFor, ownArguments, type Ports } from './options.js';
import { RPC_IN_WARMUP, Rpc, RpcError } from './rpc.js';

/** Above the chains' own ports, and below those that the system hands to outgoing connections. */
const PORTS = { from: 20_000, to: 32_000 };
const PORT_DRAWS = 200;
/** Another process can take a port between the draw and the daemon's start. */
const START_ATTEMPTS = 3;
const PORT_TAKEN = /Unable to bind|Failed to listen|Unable to start HTTP server/;
const START_TIMEOUT_MS = 180_000;
const START_POLL_MS = 20;
const KEPT_OUTPUT = 4000;
const LAST_LINES = 3;
const CLOCK_TICKS_PER_SECOND = 100;

/**
 * The shell becomes the daemon, and leaves a watcher on the pipe from this process. The pipe closes when either of the
 * two ends, by kill -9 too. The watcher then ends the daemon, removes its folder and ends their group. It holds this
 * process's standard error (3) until then, so whoever waits for that to close also waits for the clean-up.
 * For a restart, a second shell and its watcher wait for the first daemon's end, and a line on the first one's pipe tells
 * its watcher to leave the folder to them.
 */
const WATCHED = `folder=$1; earlier=$2; shift 2; exec 4<&0
(if read -r _ <&4; then read -r _ <&4; else kill -KILL $$; rm -rf "$folder" || rm -rf "$folder"; fi
kill -KILL 0) >/dev/null 2>&1 &
while [ -n "$earlier" ] && kill -0 "$earlier" 2>/dev/null; do sleep 0.01; done
exec "$@" </dev/null 3>&- 4<&-`;

const drawnPorts = new Set<number>();

async function freePort(): Promise<number> {
  for (let draw = 0; draw < PORT_DRAWS; draw++) {
    const port = randomInt(PORTS.from, PORTS.to);
    if (drawnPorts.has(port)) continue;
    drawnPorts.add(port);
    const server = createServer().listen({ host: LOOPBACK, port });
    try {
      await once(server, 'listening');
      await once(server.close(), 'close');
      return port;
    } catch {
      // It is taken.
    }
  }
  throw new Error(`found no free port from ${PORTS.from} to ${PORTS.to}. End what holds them, or use fewer daemons.`);
}

/** One running daemon. Its errors' messages follow its name in a sentence. */
export class DaemonProcess {
  readonly ports: Ports;
  /** Resolves with the cause and the daemon's last words. */
  readonly death: Promise<string>;
  /** It is there once `start` has resolved. */
  rpc!: Rpc;
  readonly #child: ChildProcess;
  readonly #path: string;
  readonly #folder: string;
  #cause: string | undefined;

  /** Resolves once it answers, and has said that it is on regtest. `links` is how many it must have room for. */
  static async start(program: DaemonProgram, links: number, proxy?: number): Promise<DaemonProcess> {
    for (let attempt = 1; ; attempt++) {
      const p2p = await Promise.all(Array.from({ length: program.networks }, freePort));
      const ports = { p2p, rpc: await freePort(), proxy };
      const folder = mkdtempSync(join(tmpdir(), 'earshot-daemon-'));
      writeFileSync(join(folder, CONF_FILE), confFor(program.conf, links));
      const daemon = new DaemonProcess(program.path, folder, ports);
      try {
        await daemon.#untilReady();
        return daemon;
      } catch (error) {
        daemon.stop();
        if (attempt === START_ATTEMPTS || !PORT_TAKEN.test((error as Error).message)) throw error;
      }
    }
  }

  private constructor(path: string, folder: string, ports: Ports, options: readonly string[] = [], earlierPid = '') {
    this.#path = path;
    this.#folder = folder;
    this.ports = ports;
    const command = [path, ...ownArguments(folder, ports), ...options];
    const child = spawn('/bin/sh', ['-c', WATCHED, 'earshot-watcher', folder, earlierPid, ...command], {
      cwd: folder,
      detached: true,
      stdio: ['pipe', 'pipe', 'pipe', process.stderr.fd],
      env: { ...process.env, HOME: folder, EARSHOT_TOKEN: undefined },
    });
    this.#child = child;
    const output = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr'] as const) {
      child[name]?.setEncoding('utf8').on('data', (text: string) => {
        output[name] = (output[name] + text).slice(-KEPT_OUTPUT);
      });
    }
    this.death = once(child, 'close')
      .then(
        ([code, signal]) => causeOfDeath(code, signal, output.stderr.trim() || output.stdout.trim()),
        ({ message }) => `could not start (${message}). Use fewer daemons, or raise \`ulimit -u\` and \`ulimit -n\`.`,
      )
      .then((cause) => (this.#cause = cause));
  }

  /** Shuts it down cleanly, and starts it again in the same folder and on the same ports, with these further options. */
  async restart(options: readonly string[]): Promise<DaemonProcess> {
    const next = new DaemonProcess(this.#path, this.#folder, this.ports, options, String(this.#child.pid));
    // A daemon that has just died takes no line, and the call below then says so.
    this.#child.stdin?.on('error', () => {}).write('\n');
    try {
      await this.rpc.call('stop');
      const cause = await this.death;
      if (this.#child.exitCode !== 0) throw new Error(cause);
      await next.#untilReady();
      return next;
    } catch (error) {
      next.stop();
      throw error;
    }
  }

  stop(): void {
    this.#child.stdin?.destroy();
  }

  /** Only Linux tells. The memory is what it does not share with the others. */
  usage(): { cpuSeconds: number; memoryMiB: number } | undefined {
    try {
      const read = (name: string): string => readFileSync(`/proc/${this.#child.pid}/${name}`, 'latin1');
      const [user, system] = read('stat')
        .replace(/^.*\) /s, '')
        .split(' ')
        .slice(11, 13)
        .map(Number);
      const memoryKiB = Number(/RssAnon:\s*(\d+)/.exec(read('status'))?.[1] ?? 0);
      return { cpuSeconds: (user + system) / CLOCK_TICKS_PER_SECOND, memoryMiB: memoryKiB / 1024 };
    } catch {
      return undefined;
    }
  }

  async #untilReady(): Promise<void> {
    const deadlineMs = performance.now() + START_TIMEOUT_MS;
    for (; this.#cause === undefined; await sleep(START_POLL_MS)) {
      if (performance.now() > deadlineMs) throw new Error('did not answer RPC within 3 minutes. Use fewer daemons.');
      const chain = await this.#chain();
      if (chain === 'regtest') return;
      if (chain !== undefined) throw new Error(`is on the chain "${printable(chain)}", and Earshot runs regtest only.`);
    }
    throw new Error(this.#cause);
  }

  /** Nothing while it starts. The cookie is written once the RPC port is the daemon's, so no stranger is called. */
  async #chain(): Promise<string | undefined> {
    try {
      this.rpc ??= new Rpc(this.ports.rpc, await readFile(join(this.#folder, 'regtest', '.cookie'), 'utf8'));
      return String((await this.rpc.call<{ chain: string }>('getblockchaininfo')).chain);
    } catch (error) {
      if (!(error instanceof RpcError) || error.code === RPC_IN_WARMUP) return undefined;
      throw new Error(`refused getblockchaininfo: ${printable(error.message)}`);
    }
  }
}

function causeOfDeath(code: number | null, signal: string | null, output: string): string {
  const how = signal ? `was ended by ${signal}.` : `exited with code ${code}.`;
  const hint = signal === 'SIGKILL' ? ' If nobody killed it, the machine ran out of memory: use fewer daemons.' : '';
  const lines = output.split('\n').filter(Boolean).slice(-LAST_LINES).map(printable);
  return `${how}${hint} ${lines.length > 0 ? `Its last words:\n  ${lines.join('\n  ')}` : 'It printed nothing.'}`;
}

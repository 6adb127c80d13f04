// Whole commands, each in a process of its own, so that their CPU time and peak memory are all counted.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { InputError } from '../orchestrator/support/errors.js';
import { builtFile } from '../orchestrator/support/files.js';

export interface Timed {
  readonly cpuSeconds: number;
  readonly wallSeconds: number;
  readonly peakMiB: number;
  readonly output: string;
}

/** It runs in an empty folder, and unless `cache` names one, with nothing in its cache. */
export function timed(program: string, args: readonly (string | number)[], cache?: string): Timed {
  const cwd = mkdtempSync(join(tmpdir(), 'earshot-bench-'));
  try {
    const options = { cwd, env: { ...process.env, EARSHOT_CACHE: cache ?? cwd }, encoding: 'utf8' } as const;
    const words = ['-f', '%U %S %e %M', '-o', 'usage', program, ...args.map(String)];
    const { error, status, stdout, stderr } = spawnSync('time', words, options);
    if (error) throw new InputError('This part needs GNU time. Install the package time.');
    if (status !== 0) throw new InputError(`${program} failed: ${stderr}`);
    const [user, system, wallSeconds, peakKiB] = readFileSync(join(cwd, 'usage'), 'utf8').split(' ').map(Number);
    return { cpuSeconds: user + system, wallSeconds, peakMiB: peakKiB / 1024, output: stdout };
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

/** This build's command, after that of another version if one is given. */
export function versions(release: string | undefined): [name: string, cli: string][] {
  const own: [string, string] = ['Earshot', builtFile('cli.js')];
  return release ? [['the other version', release], own] : [own];
}

import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { scratch, startEarshot } from '../../../cli.js';
import { scratchFile } from '../../scenarios.js';

export const PLAIN = 'daemon:path=litecoind';
export const withConf = (text) => `${PLAIN},conf=${scratchFile('test.conf', text)}`;

/** A command whose daemons have their folders, and so their names in `ps`, in a place of its own. */
export function started(args) {
  const cwd = scratch();
  const temporary = join(cwd, 'tmp');
  mkdirSync(temporary);
  const run = startEarshot(args, { cwd, env: { TMPDIR: temporary } });
  const processes = () =>
    execFileSync('ps', ['-A', '-ww', '-o', 'pid=,ppid=,args='], { encoding: 'utf8' })
      .split('\n')
      .filter((row) => row.includes(temporary))
      .map((row) => row.trim().split(/\s+/))
      .map(([pid, parent, ...args]) => ({ pid: Number(pid), parent: Number(parent), args }));
  const daemons = () => processes().filter(({ args }) => args[0].endsWith('litecoind'));
  return { ...run, daemons, leftovers: () => [...processes(), ...readdirSync(temporary)] };
}

// What an audit costs.
import { join, resolve } from 'node:path';
import { builtFile } from '../orchestrator/support/files.js';
import { type Timed, timed } from './commands.js';

const rowOf = (name: string, answer: string, { cpuSeconds, wallSeconds, peakMiB }: Timed): string[] => [
  name,
  answer,
  cpuSeconds.toFixed(1),
  wallSeconds.toFixed(1),
  peakMiB.toFixed(0),
];

function auditRow(name: string, ...flags: (string | number)[]): string[] {
  const cost = timed(process.execPath, [builtFile('cli.js'), 'audit', ...flags, '--json']);
  return rowOf(name, `${JSON.parse(cost.output).findings.length} found`, cost);
}

/** `builds` is a folder with the daemons `master` and `handshake`. */
export function auditRows(builds: string | undefined): string[][] {
  const [mine, sound, handshake] = ['my-policy', 'history/sound', 'history/handshake'].map((name) =>
    resolve(`examples/${name}.ts`),
  );
  const files = ['--policy', handshake, '--baseline', sound];
  const rows = [
    ['Audits', 'answer', 'CPU s', 'wall s', 'MiB'],
    auditRow('my-policy.ts against diffusion', '--policy', mine, '--baseline', 'diffusion'),
    auditRow('handshake.ts against sound.ts', ...files),
    auditRow('The same, with ten times the transactions', ...files, '--transactions', 40_000),
  ];
  if (!builds) return rows;
  const daemons = [
    '--policy',
    `daemon:path=${join(builds, 'handshake')}`,
    '--baseline',
    `daemon:path=${join(builds, 'master')}`,
  ];
  rows.push(auditRow('The build handshake against master', ...daemons));
  return rows;
}

// What an audit costs, beside the comparison that it spares.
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

function comparisonRow(name: string, cli: string, ...flags: string[]): string[] {
  const cost = timed(process.execPath, [cli, 'compare', ...flags, '--json']);
  return rowOf(name, JSON.parse(cost.output).verdicts[0].verdict, cost);
}

/** `release` is the `dist/cli.js` of another version. `builds` is a folder with the daemons `master` and `handshake`. */
export function auditRows(release: string | undefined, builds: string | undefined): string[][] {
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
  if (release) rows.push(comparisonRow("The release's comparison of my-policy.ts", release, '--policy', mine));
  if (!builds) return rows;
  const daemons = [
    '--policy',
    `daemon:path=${join(builds, 'handshake')}`,
    '--baseline',
    `daemon:path=${join(builds, 'master')}`,
  ];
  rows.push(auditRow('The build handshake against master', ...daemons));
  if (release) rows.push(comparisonRow("The release's comparison of the same", release, ...daemons));
  return rows;
}

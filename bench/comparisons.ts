// What a verdict costs with the defaults, for a leak, for a patch with nothing to find, and for that again after an edit.
import { appendFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { builtFile } from '../orchestrator/support/files.js';
import { copyBuiltIn } from '../orchestrator/user-code/copy.js';
import { timed } from './commands.js';

/** `release` is the `dist/cli.js` of another version. Its cost does not depend on the patch, so it runs once. */
export function comparisonRows(release: string | undefined): string[][] {
  const folder = mkdtempSync(join(tmpdir(), 'earshot-bench-'));
  const rowOf = (name: string, policy: string, cache?: string, cli = builtFile('cli.js')): string[] => {
    const { cpuSeconds, wallSeconds, output } = timed(
      process.execPath,
      [cli, 'compare', '--policy', policy, '--json'],
      cache,
    );
    return [name, JSON.parse(output).verdicts[0].verdict, cpuSeconds.toFixed(0), wallSeconds.toFixed(0)];
  };
  try {
    const [[copy], leak] = [copyBuiltIn('diffusion', join(folder, 'copy.ts')), resolve('examples/my-policy.ts')];
    const rows = [
      ['Against diffusion', 'verdict', 'CPU s', 'wall s'],
      rowOf('my-policy.ts', leak),
      rowOf('A copy', copy, folder),
    ];
    appendFileSync(copy, '// edited\n');
    rows.push(rowOf('The copy, edited', copy, folder));
    return release ? [...rows, rowOf('my-policy.ts, in the other version', leak, undefined, release)] : rows;
  } finally {
    rmSync(folder, { recursive: true });
  }
}

// What a verdict costs with the defaults and empty caches, beside what it costs in another version.
import { join, resolve } from 'node:path';
import { builtFile } from '../orchestrator/support/files.js';
import { timed } from './commands.js';

/** `rival` is what the other version compares in place of the policy. */
type Work = readonly [name: string, policy: string, baseline: string, rival?: string];

function costOf(cli: string, policy: string, baseline: string): string[] {
  const flags = ['compare', '--policy', policy, '--baseline', baseline, '--json'];
  const { cpuSeconds, wallSeconds, output } = timed(process.execPath, [cli, ...flags]);
  return [JSON.parse(output).verdicts[0].verdict, cpuSeconds.toFixed(1), wallSeconds.toFixed(1)];
}

/**
 * `release` is the `dist/cli.js` of another version. `builds` is a folder with the daemons `master`, `handshake` and
 * `own-feefilter`.
 */
export function comparisonRows(release: string | undefined, builds: string | undefined): string[][] {
  const example = (name: string): string => resolve(`examples/${name}.ts`);
  const build = (name: string): string => `daemon:path=${join(builds ?? '', name)}`;
  const ofBuilds: Work[] = [
    ['Core against itself', build('master'), build('master')],
    ['own-feefilter against Core, beside handshake', build('own-feefilter'), build('master'), build('handshake')],
  ];
  const works: Work[] = [
    ['handshake.ts against sound.ts', example('history/handshake'), example('history/sound')],
    ['diffusion:mean=1001ms against diffusion', 'diffusion:mean=1001ms', 'diffusion'],
    ['my-policy.ts against diffusion', example('my-policy'), 'diffusion'],
    ...(builds ? ofBuilds : []),
  ];
  const headings = ['verdict', 'CPU s', 'wall s'];
  return [
    ['Comparisons', ...headings, ...(release ? headings.with(0, "the release's") : [])],
    ...works.map(([name, policy, baseline, rival = policy]) => [
      name,
      ...costOf(builtFile('cli.js'), policy, baseline),
      ...(release ? costOf(release, rival, baseline) : []),
    ]),
  ];
}

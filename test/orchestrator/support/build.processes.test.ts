// What one build of Earshot has worked out is not taken for another's, though both have one version.
import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PACKAGE_ROOT } from '../../../orchestrator/support/files.js';
import { scratch } from '../../cli.js';

test('a change to a built-in policy trains anew, and ends the resuming of a comparison and a study', () => {
  const cwd = scratch();
  for (const name of ['node', 'orchestrator', 'supernode', 'topologies', 'scripts', 'package.json', 'tsconfig.json'])
    cpSync(join(PACKAGE_ROOT, name), join(cwd, name), { recursive: true });
  symlinkSync(join(PACKAGE_ROOT, 'node_modules'), join(cwd, 'node_modules'));
  const options = { cwd, env: { ...process.env, EARSHOT_CACHE: 'cache' }, encoding: 'utf8' };
  const small = '--runtime virtual --topology line:n=4 --transactions 5 --threads 1';
  const commands = [
    `run --estimator learned --practice 20 ${small}`,
    `compare --policy trickle --adversary eavesdropper --estimator first-timestamp --out comparison ${small}`,
    `study --graphs 1 --out study ${small}`,
  ];
  const buildAndRun = () => {
    execFileSync(process.execPath, ['scripts/build.mjs'], options);
    return commands.map((command) => spawnSync(process.execPath, ['dist/cli.js', ...command.split(' ')], options));
  };
  expect(buildAndRun().map(({ status }) => status)).toEqual([0, 0, 0]);
  const policy = join(cwd, 'node/policies/diffusion.ts');
  writeFileSync(policy, readFileSync(policy, 'utf8').replace('exponential(mean)', 'exponential(2 * mean)'));
  const refused = { status: 2, stderr: expect.stringMatching(/build of Earshot began/) };
  expect(buildAndRun()).toMatchObject([{ status: 0 }, refused, refused]);
  expect(readdirSync(join(cwd, 'cache/models'))).toHaveLength(2);
});

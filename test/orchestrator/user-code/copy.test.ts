import { readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { builtInPolicies } from '../../../node/policies/index.js';
import { virtualTrials } from '../../../orchestrator/runtimes/virtual/trials.js';
import { SILENT } from '../../../orchestrator/support/reporter.js';
import { copyBuiltIn } from '../../../orchestrator/user-code/copy.js';
import { scratch } from '../../cli.js';
import { experimentOf, inputError, listOf } from '../scenarios.js';

test.each(builtInPolicies.map(({ name }) => name))(
  'a copy of %s runs as the original, when moved too',
  async (name) => {
    const root = scratch();
    copyBuiltIn(name, join(root, 'here', "Ann's idea.ts"));
    renameSync(join(root, 'here'), join(root, 'there'));
    const [original, copy] = await Promise.all(
      [name, join(root, 'there', "Ann's idea.ts")].map((policy) => experimentOf({ policy, topology: 'bitcoin:n=20' })),
    );
    expect(copy.setup.policies[0]).toMatchObject({ name: 'Ann-s-idea', params: original.setup.policies[0].params });
    expect(copy.programs[0].source.stateless, 'its top level is run only once').toBe(true);
    expect(copy.setup.timing).toEqual(original.setup.timing);
    const trialsOf = (experiment) => listOf(virtualTrials(experiment, { threads: 1 }, SILENT));
    const withoutHooks = ({ coverage: _, ...trial }) => trial;
    expect((await trialsOf(copy)).map(withoutHooks)).toEqual(await trialsOf(original));
  },
);

test('a copy of core-31 is under 170 lines in all', () => {
  const texts = copyBuiltIn('core-31', join(scratch(), 'mine.ts')).map((file) => readFileSync(file, 'utf8'));
  expect(texts.join('').split('\n').length).toBeLessThan(170);
});

test('nothing is overwritten, and a refusal writes nothing', () => {
  const root = scratch();
  const [policy, helper] = copyBuiltIn('core-31', join(root, 'mine.ts'));
  writeFileSync(helper, 'edited');
  expect(() => copyBuiltIn('trickle', policy)).toThrow(inputError(/mine.ts exists already/));
  expect(() => copyBuiltIn('core-31', join(root, 'mine.mts'))).toThrow(inputError(/flushes.ts exists already/));
  expect(() => copyBuiltIn('core-31', join(root, 'other.js'))).toThrow(inputError(/end its name in .ts/));
  expect(() => copyBuiltIn('core-31', join(policy, 'below.ts'))).toThrow(inputError(/Cannot write/));
  expect([readdirSync(root), readFileSync(helper, 'utf8')]).toEqual([['mine-helpers', 'mine.ts'], 'edited']);
});

import { isAbsolute } from 'node:path';
import type { Command } from 'commander';
import { DEFAULTS, shellWord } from '../scenario/keys.js';
import { InputError } from '../support/errors.js';
import { printable } from '../support/wording.js';

export function registerPolicy(program: Command): void {
  program
    .command('policy')
    .description('start a policy file of your own')
    .command('new')
    .description('write an editable copy of a built-in policy, which runs as it is')
    .argument('<file>', 'a new file that ends in .ts')
    .option('--from <name>', 'the built-in policy to copy, such as core-31', DEFAULTS.policy)
    .action(create);
}

async function create(file: string, { from }: { from: string }): Promise<void> {
  const { builtInPolicies } = await import('../../node/policies/index.js');
  const { splitSpec, unknownName } = await import('../scenario/spec.js');
  const { copyPolicy } = await import('../user-code/copy-policy.js');
  const names = builtInPolicies.map((policy) => policy.name);
  const { name, settings } = splitSpec(from);
  if (!names.includes(name)) throw unknownName('built-in policy', name, names);
  if (settings)
    throw new InputError(`--from takes a name alone. The copy keeps the settings of ${name}, to edit or give.`);
  const written = copyPolicy(name, file);
  const spec = shellWord(isAbsolute(file) || file.startsWith('.') ? file : `./${file}`);
  console.log(printable(`Wrote ${written.join(', ')}. Edit it, and then:`));
  console.log(printable(`  earshot compare --baseline ${name} --policy ${spec}`));
}

import { isAbsolute } from 'node:path';
import type { Command } from 'commander';
import { DEFAULTS, shellWord } from '../scenario/keys.js';
import { InputError } from '../support/errors.js';
import { printable } from '../support/wording.js';

const EXAMPLES = { policy: 'core-31', adversary: 'prober' };
type Noun = keyof typeof EXAMPLES;

export function registerNewFile(program: Command): void {
  for (const noun of ['policy', 'adversary'] as const) {
    program
      .command(noun)
      .description(`start ${noun === 'policy' ? 'a' : 'an'} ${noun} file of your own`)
      .command('new')
      .description(`write an editable copy of a built-in ${noun}, which runs as it is`)
      .argument('<file>', 'a new file that ends in .ts')
      .option('--from <name>', `the built-in ${noun} to copy, such as ${EXAMPLES[noun]}`, DEFAULTS[noun])
      .action((file: string, { from }: { from: string }) => create(noun, file, from));
  }
}

async function create(noun: Noun, file: string, from: string): Promise<void> {
  const { builtInPolicies } = await import('../../node/policies/index.js');
  const { builtInAdversaries } = await import('../../supernode/adversaries/index.js');
  const { splitSpec, unknownName } = await import('../scenario/spec.js');
  const { copyBuiltIn } = await import('../user-code/copy.js');
  const names = (noun === 'policy' ? builtInPolicies : builtInAdversaries).map((builtIn) => builtIn.name);
  const { name, settings } = splitSpec(from);
  if (!names.includes(name)) throw unknownName(`built-in ${noun}`, name, names);
  if (settings)
    throw new InputError(`--from takes a name alone. The copy keeps the settings of ${name}, to edit or give.`);
  const written = copyBuiltIn(name, file, noun);
  const spec = shellWord(isAbsolute(file) || file.startsWith('.') ? file : `./${file}`);
  const command = noun === 'policy' ? `compare --baseline ${name}` : 'run --runtime virtual';
  console.log(printable(`Wrote ${written.join(', ')}. Edit it, and then:`));
  console.log(printable(`  earshot ${command} --${noun} ${spec}`));
}

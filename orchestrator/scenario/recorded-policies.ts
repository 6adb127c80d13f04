import type { PolicyProgram } from '../../node/policy-file/program.js';
import type { Setup } from '../experiment/setup.js';
import { InputError, messageOf } from '../support/errors.js';
import { printable } from '../support/wording.js';
import { policyFileOf } from './policy.js';

/** Compiling runs none of a file's code, so one that does not match is never run. */
async function compileRecorded(spec: string, { policies }: Setup): Promise<[sha256: string, PolicyProgram['source']]> {
  const refuse = (why: string): InputError => new InputError(printable(`--policy ${spec} ${why}`));
  const file = policyFileOf(spec);
  if (!file || file.settings) throw refuse("must be a policy file's path alone: the rest comes from the record.");
  if (!policies.some((policy) => policy.file))
    throw refuse('does not apply: this run used no policy file. Leave it out.');
  const { compilePolicyFile } = await import('../user-code/compile.js');
  const { compiled, sha256 } = await compilePolicyFile(file.path).catch((error: unknown) => {
    throw new InputError(messageOf(error));
  });
  if (policies.some((policy) => policy.file?.sha256 === sha256)) return [sha256, compiled];
  throw refuse(
    'does not have the recorded hash: it is another file, or has changed. The recorded text is in run.json.',
  );
}

/** The policy files that the user named for a saved run, by hash. Each must be one that the run recorded. */
export async function checkedSources(
  setup: Setup,
  files: readonly string[],
): Promise<Map<string, PolicyProgram['source']>> {
  return new Map(await Promise.all(files.map((spec) => compileRecorded(spec, setup))));
}

/** The code of a saved run's policies. A record never gets to name a file that is run. */
export function recordedPrograms(
  { policies }: Setup,
  sources?: ReadonlyMap<string, PolicyProgram['source']>,
): PolicyProgram[] {
  return policies.map(({ name, params, file }) => {
    const source = file ? sources?.get(file.sha256) : name;
    if (source) return { source, params };
    throw new InputError(
      printable(
        `Training must run the policy file of ${name} (${file?.sources[0]?.path}), and code in a record is never run. ` +
          'Name the file with --policy.',
      ),
    );
  });
}

// Training for a saved run needs the code of its policy and its adversary. A record never gets to name a file that is run.
import type { CompiledFile } from '../../node/policy-file/program.js';
import { isFile, termsOf } from '../../supernode/profile.js';
import type { RunnableExperiment } from '../experiment/experiment.js';
import type { PolicyDescription, Setup } from '../experiment/setup.js';
import { InputError, messageOf } from '../support/errors.js';
import { printable } from '../support/wording.js';
import { fileOf } from './policy.js';

/** Per built-in policy, the settings that a record from before 0.4 lacks, at the values nearest to what then ran. */
const BEFORE_SETTINGS: Readonly<Record<string, object | undefined>> = {
  'private-broadcast': { dial: 0, cancel: true, firstStale: 60_000 },
};

type Noun = 'policy' | 'adversary';
export type Code = Pick<RunnableExperiment, 'programs' | 'adversaryFiles'>;

/** The paths that the user named. They are checked against the recorded hashes. */
export interface NamedFiles {
  readonly policyFiles?: readonly string[];
  readonly adversaryFiles?: readonly string[];
}

export function recordedFiles(setup: Setup, noun: Noun): Pick<PolicyDescription, 'name' | 'file'>[] {
  return noun === 'policy' ? setup.policies.filter(({ file }) => file) : termsOf(setup.adversary).filter(isFile);
}

/** Compiling runs none of a file's code, so one that does not match is never run. */
async function compileRecorded(spec: string, setup: Setup, noun: Noun): Promise<[sha256: string, CompiledFile]> {
  const refuse = (why: string): InputError => new InputError(printable(`--${noun} ${spec} ${why}`));
  const [file, recorded] = [fileOf(spec), recordedFiles(setup, noun)];
  if (!file || file.settings) throw refuse("must be a file's path alone: the rest comes from the record.");
  if (recorded.length === 0) throw refuse(`does not apply: this run used no ${noun} file. Leave it out.`);
  const { compileFile } = await import('../user-code/compile.js');
  const { compiled, sha256 } = await compileFile(file.path, noun).catch((error: unknown) => {
    throw new InputError(messageOf(error));
  });
  if (recorded.some((each) => each.file?.sha256 === sha256)) return [sha256, compiled];
  throw refuse(
    'does not have the recorded hash: it is another file, or has changed. The recorded text is in run.json.',
  );
}

/** The files that the user named for a saved run, by hash. */
export async function checkedSources(setup: Setup, named: NamedFiles): Promise<Map<string, CompiledFile>> {
  const compile = (noun: Noun) => (named[`${noun}Files`] ?? []).map((spec) => compileRecorded(spec, setup, noun));
  return new Map(await Promise.all([...compile('policy'), ...compile('adversary')]));
}

export function recordedCode(setup: Setup, sources: ReadonlyMap<string, CompiledFile> = new Map()): Code {
  for (const noun of ['policy', 'adversary'] as const) {
    const lacking = recordedFiles(setup, noun).find(({ file }) => !sources.has(file?.sha256 ?? ''));
    if (!lacking) continue;
    throw new InputError(
      printable(
        `Training must run the ${noun} file of ${lacking.name} (${lacking.file?.sources[0]?.path}), and code in a record is never run. ` +
          `Name the file with --${noun}.`,
      ),
    );
  }
  const programs = setup.policies.map(({ name, params, file }) => ({
    source: sources.get(file?.sha256 ?? '') ?? name,
    params: file ? params : { ...BEFORE_SETTINGS[name], ...params },
  }));
  return { programs, adversaryFiles: Object.fromEntries(sources) };
}

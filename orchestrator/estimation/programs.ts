import type { PolicyProgram } from '../../node/policy-program.js';
import { printable } from '../../topologies/wording.js';
import { InputError } from '../errors.js';
import type { Setup } from '../experiment/setup.js';
import { policyFileOf, resolvePolicy } from '../scenario/policy.js';

/**
 * The code of a saved run's policies. A record never gets to name code that is run: the user names the files, and
 * they must be the ones that it recorded.
 */
export async function recordedPrograms({ policies }: Setup, files: readonly string[]): Promise<PolicyProgram[]> {
  const given = await Promise.all(files.map((spec) => resolvePolicy(policyFileOf(spec)?.path ?? spec)));
  return policies.map(({ name, params, file }) => {
    if (!file) return { source: name, params };
    const match = given.find(({ description }) => description.file?.sha256 === file.sha256);
    if (match) return { source: match.program.source, params };
    const recorded = `${name} (${file.sources[0]?.path}, SHA-256 ${file.sha256.slice(0, 12)}…)`;
    throw new InputError(
      printable(
        files.length === 0
          ? `Training must run the policy file of ${recorded}, and code in a record is never run. Name the file with --policy.`
          : `No --policy is the file that this run recorded for ${recorded}. Its text is in the record's run.json.`,
      ),
    );
  });
}

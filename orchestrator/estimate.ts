import { InputError } from './errors.js';
import { recordedPrograms } from './estimation/programs.js';
import { openRecord } from './record/open.js';
import type { Reporter } from './reporter.js';
import { type RecordScoreOptions, scoreRecord } from './scoring/score.js';
import type { RunSummary } from './scoring/summary.js';

/** Scores estimators on a saved run, and writes their suspects into it. */
export async function estimateRun(
  directory: string,
  { policyFiles = [], ...options }: Omit<RecordScoreOptions, 'programs' | 'writeSuspects'>,
  reporter: Reporter,
): Promise<RunSummary> {
  const record = await openRecord(directory);
  const { setup } = record.design;
  if (policyFiles.length > 0 && !setup.policies.some(({ file }) => file)) {
    throw new InputError('This run used no policy file, so --policy does not apply. Leave it out.');
  }
  // Checked even if no estimator turns out to need them, so that a wrong file never passes for the right one.
  const programs = policyFiles.length > 0 ? await recordedPrograms(setup, policyFiles) : undefined;
  for (const notice of record.notices) reporter.notice(notice);
  return scoreRecord(record, { ...options, programs, writeSuspects: true }, reporter);
}

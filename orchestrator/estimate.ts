import { openRecord } from './record/open.js';
import type { Reporter } from './reporter.js';
import { type RecordScoreOptions, scoreRecord } from './scoring/score.js';
import type { RunSummary } from './scoring/summary.js';

/** Scores estimators on a saved run, and writes their suspects into it. */
export async function estimateRun(
  directory: string,
  options: Omit<RecordScoreOptions, 'programs' | 'writeSuspects'>,
  reporter: Reporter,
): Promise<RunSummary> {
  const record = await openRecord(directory);
  for (const notice of record.notices) reporter.notice(notice);
  return scoreRecord(record, { ...options, writeSuspects: true }, reporter);
}

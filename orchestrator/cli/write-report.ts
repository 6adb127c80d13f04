// `earshot report` takes any folder that Earshot wrote: a run's, a demo's, an audit's, a comparison's or a study's.

import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { writeAuditReport } from '../audit/present/save.js';
import { AUDIT_FILE, openAudit } from '../audit/result.js';
import { REQUEST_FILE } from '../compare/measure/checkpoint.js';
import { comparisonPage } from '../compare/present/page.js';
import { comparisonSummary } from '../compare/present/summary.js';
import { COMPARISON_FILE, openComparison } from '../compare/result.js';
import { MANIFEST } from '../record/format.js';
import { recordsIn } from '../record/records-in.js';
import { demoPage } from '../report/demo-page.js';
import { REPORT_FILE, SUMMARY_FILE } from '../report/files.js';
import { runPage } from '../report/run-page.js';
import type { RecordScoreOptions } from '../run/score.js';
import { joinStudy, LAYOUT_FILE } from '../study/study.js';
import { InputError } from '../support/errors.js';
import { save } from '../support/files.js';
import type { Reporter } from '../support/reporter.js';
import { printable } from '../support/wording.js';

function refuseScoring(directory: string, held: string, options: RecordScoreOptions): void {
  if (!(options.estimators || options.policyFiles || options.adversaryFiles)) return;
  throw new InputError(
    `${printable(directory)} holds ${held}, which cannot be scored again. Leave out --estimator, --policy and --adversary.`,
  );
}

async function pageOf(directory: string, options: RecordScoreOptions, reporter: Reporter): Promise<string> {
  const shown = printable(directory);
  if (existsSync(join(directory, MANIFEST))) return runPage(directory, options, reporter);
  if (!existsSync(join(directory, COMPARISON_FILE))) {
    if (existsSync(join(directory, REQUEST_FILE))) {
      throw new InputError(
        `${shown} holds a comparison that has not finished. To go on, repeat its command with this --out.`,
      );
    }
    const records = recordsIn(directory);
    if (records.length > 0) return demoPage(records, options, reporter);
    const cause = existsSync(directory) ? `holds neither ${MANIFEST} nor ${COMPARISON_FILE}` : 'does not exist';
    throw new InputError(`${shown} ${cause}. Name the folder that earshot run or earshot compare printed.`);
  }
  refuseScoring(directory, 'a comparison', options);
  const comparison = await openComparison(directory);
  await save(join(directory, SUMMARY_FILE), comparisonSummary(comparison));
  return comparisonPage(comparison);
}

/** Writes the folder's page into it, in place of an earlier one, and returns its path. */
export async function writeReport(path: string, reporter: Reporter, options: RecordScoreOptions = {}): Promise<string> {
  const directory = [MANIFEST, COMPARISON_FILE, AUDIT_FILE].includes(basename(path)) ? dirname(path) : path;
  const file = join(directory, REPORT_FILE);
  if (existsSync(join(directory, LAYOUT_FILE))) {
    const { missing } = await joinStudy([directory]);
    if (missing.length > 0)
      throw new InputError(printable(`${directory} holds a study that lacks ${missing.join('; ')}. Finish it first.`));
  } else if (existsSync(join(directory, AUDIT_FILE))) {
    refuseScoring(directory, 'an audit', options);
    await writeAuditReport(await openAudit(directory));
  } else await save(file, await pageOf(directory, options, reporter));
  return file;
}

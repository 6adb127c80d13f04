import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { printable } from '../../topologies/wording.js';
import { MANIFEST } from '../record/format.js';
import { runPage } from '../report/run-page.js';
import type { RecordScoreOptions } from '../run/score.js';
import { InputError } from '../support/errors.js';
import { save } from '../support/files.js';
import type { Reporter } from '../support/reporter.js';
import { comparisonPage } from './page.js';
import { COMPARISON_FILE, openComparison } from './result.js';

const REPORT_FILE = 'report.html';

async function pageOf(directory: string, options: RecordScoreOptions, reporter: Reporter): Promise<string> {
  const shown = printable(directory);
  if (existsSync(join(directory, MANIFEST))) return runPage(directory, options, reporter);
  if (!existsSync(join(directory, COMPARISON_FILE))) {
    const cause = existsSync(directory) ? `holds neither ${MANIFEST} nor ${COMPARISON_FILE}` : 'does not exist';
    throw new InputError(`${shown} ${cause}. Name the folder that earshot run or earshot compare printed.`);
  }
  if (options.estimators || options.policyFiles) {
    throw new InputError(
      `${shown} holds a comparison, which cannot be scored again. Leave out --estimator and --policy.`,
    );
  }
  return comparisonPage(await openComparison(directory));
}

/** Writes the page of a run or a comparison into its folder, in place of an earlier one, and returns its path. */
export async function writeReport(path: string, reporter: Reporter, options: RecordScoreOptions = {}): Promise<string> {
  const directory = [MANIFEST, COMPARISON_FILE].includes(basename(path)) ? dirname(path) : path;
  const file = join(directory, REPORT_FILE);
  await save(file, await pageOf(directory, options, reporter));
  return file;
}

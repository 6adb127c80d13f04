import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { printable } from '../../topologies/wording.js';
import { COMPARISON_FILE, openComparison } from '../compare/result.js';
import { InputError, RunError } from '../errors.js';
import { MANIFEST } from '../record/format.js';
import { openRecord } from '../record/open.js';
import type { Reporter } from '../reporter.js';
import { commandFor } from '../scenario/command.js';
import { scoreRecord } from '../scoring/score.js';
import { comparisonPage } from './comparison-page.js';
import { runPage } from './run-page.js';
import { save } from './save.js';

const REPORT_FILE = 'report.html';

/** For a run, which is scored afresh. A comparison keeps its scores, and no observations. */
export interface ReportOptions {
  /** The default is those that the run asked for. */
  readonly estimators?: string[];
  /** The run's policy files, for an estimator that must train. */
  readonly policyFiles?: readonly string[];
}

async function pageOfRun(directory: string, options: ReportOptions, reporter: Reporter): Promise<string> {
  const record = await openRecord(directory);
  const summary = await scoreRecord(record, options, reporter);
  if (reporter.signal.aborted) throw new RunError('Stopped before the run was scored, so no report was written.');
  const scenario = { ...record.scenario, rate: record.design.setup.rate, estimator: Object.keys(summary.estimators) };
  return runPage({ ...record, scenario, command: commandFor(scenario) }, summary);
}

async function pageOf(directory: string, options: ReportOptions, reporter: Reporter): Promise<string> {
  const shown = printable(directory);
  if (existsSync(join(directory, MANIFEST))) return pageOfRun(directory, options, reporter);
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
export async function writeReport(path: string, reporter: Reporter, options: ReportOptions = {}): Promise<string> {
  const directory = [MANIFEST, COMPARISON_FILE].includes(basename(path)) ? dirname(path) : path;
  const file = join(directory, REPORT_FILE);
  await save(file, await pageOf(directory, options, reporter));
  return file;
}

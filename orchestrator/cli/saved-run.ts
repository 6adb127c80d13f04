// The commands that work on a saved run.

import type { Command } from 'commander';
import type { ViewOptions } from '../dashboard/replay.js';
import type { RecordScoreOptions } from '../run/score.js';
import type { RunSummary } from '../scoring/summary.js';
import { addPageOptions, collect } from './flags.js';
import { failingIfStopped, withTerminal } from './terminal.js';

interface Flags {
  readonly estimator?: string[];
  readonly policy?: string[];
  readonly adversary?: string[];
  readonly threads?: string;
  readonly json?: boolean;
}

export function registerEstimate(program: Command): void {
  program
    .command('estimate')
    .description('score estimators on a saved run, offline')
    .argument('<run>', "the record's folder")
    .option(
      '--estimator <name>',
      "a built-in or a file such as ./mine.ts; repeat it for several (default: the run's built-in ones)",
      collect,
    )
    .option('--policy <file>', "the run's policy file, for an estimator that trains on it", collect)
    .option('--adversary <file>', "the same for the run's adversary file", collect)
    .option('--threads <count>', 'threads for estimation (default: one per core)')
    .option('--json', 'print the result as JSON')
    .action(estimate);
}

async function scoreOptions({ estimator: given, policy, adversary }: Flags): Promise<RecordScoreOptions> {
  const { parseValues } = await import('../scenario/scenario.js');
  const { loadEstimators } = await import('../scenario/estimators.js');
  const { estimator } = parseValues({ estimator: given });
  return { estimators: estimator && (await loadEstimators(estimator)), policyFiles: policy, adversaryFiles: adversary };
}

async function estimate(directory: string, flags: Flags): Promise<void> {
  const { estimateRun } = await import('../run/score.js');
  const { parseValues } = await import('../scenario/scenario.js');
  const options = { ...(await scoreOptions(flags)), threads: parseValues({ threads: flags.threads }).threads };
  await printSummary(await failingIfStopped((reporter) => estimateRun(directory, options, reporter)), flags.json);
}

async function report(folder: string, flags: Flags): Promise<void> {
  const { writeReport } = await import('./write-report.js');
  const options = await scoreOptions(flags);
  console.log(await withTerminal((reporter) => writeReport(folder, reporter, options)));
}

export function registerReport(program: Command): void {
  program
    .command('report')
    .description('write one self-contained HTML page for a run, an audit, a comparison, a study or a demo')
    .argument(
      '<folder>',
      'the folder of a run, an audit, a comparison, a study or a demo, which gets report.html, and for an audit or a comparison summary.md',
    )
    .option(
      '--estimator <name>',
      "for a run, a built-in or a file to show; repeat it for several (default: the run's built-in ones)",
      collect,
    )
    .option('--policy <file>', "the run's policy file, for an estimator that trains on it", collect)
    .option('--adversary <file>', "the same for the run's adversary file", collect)
    .action(report);
}

export function registerView(program: Command): void {
  const command = program
    .command('view')
    .description('replay a saved run in the browser')
    .argument('<run>', "the record's folder")
    .option('--estimator <name>', "the estimator to start with (default: the run's first)")
    .option('--export <file.html>', 'write the replay as one file that needs no server, and serve nothing');
  addPageOptions(command).action(async (run: string, options: ViewOptions & { export?: string }) => {
    const { exportRun, viewRun } = await import('../dashboard/replay.js');
    const file = options.export;
    if (file === undefined) await withTerminal((reporter) => viewRun(run, options, reporter));
    else console.log(await withTerminal((reporter) => exportRun(run, file, options, reporter)));
  });
}

export async function printSummary(summary: RunSummary, json: boolean | undefined): Promise<void> {
  const { formatSummary } = await import('../report/run-tables.js');
  console.log(json ? JSON.stringify(summary, undefined, 2) : formatSummary(summary));
}

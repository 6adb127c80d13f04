import type { Command } from 'commander';
import { collect } from '../scenario/flags.js';

async function report(folder: string, flags: { estimator?: string[]; policy?: string[] }): Promise<void> {
  const { writeReport } = await import('../report/report.js');
  const { parseValues } = await import('../scenario/scenario.js');
  const { withTerminal } = await import('../terminal.js');
  const options = { estimators: parseValues({ estimator: flags.estimator }).estimator, policyFiles: flags.policy };
  console.log(await withTerminal((reporter) => writeReport(folder, reporter, options)));
}

export function register(program: Command): void {
  program
    .command('report')
    .description('write one self-contained HTML page for a run or a comparison')
    .argument('<folder>', 'the folder of a run or a comparison, which gets report.html')
    .option(
      '--estimator <name>',
      "for a run, an estimator to show; repeat it for several (default: the run's own)",
      collect,
    )
    .option('--policy <file>', "the run's policy file, for an estimator that trains on it", collect)
    .action(report);
}

import type { Command } from 'commander';
import { collect } from '../scenario/flags.js';

interface Flags {
  readonly estimator?: string[];
  readonly policy?: string[];
  readonly threads?: string;
  readonly json?: boolean;
}

export function register(program: Command): void {
  program
    .command('estimate')
    .description('score estimators on a saved run, offline')
    .argument('<run>', "the record's folder")
    .option('--estimator <name>', "how to guess the source; repeat it for several (default: the run's own)", collect)
    .option('--policy <file>', "the run's policy file, for an estimator that trains on it", collect)
    .option('--threads <count>', 'threads for estimation (default: one per core)')
    .option('--json', 'print the result as JSON')
    .action(estimate);
}

async function estimate(directory: string, flags: Flags): Promise<void> {
  const { estimateRun } = await import('../estimate.js');
  const { parseValues } = await import('../scenario/scenario.js');
  const { withTerminal } = await import('../terminal.js');
  const { printSummary } = await import('./print-summary.js');
  const { estimator, threads } = parseValues({ estimator: flags.estimator, threads: flags.threads });
  const summary = await withTerminal(async (reporter) => {
    const result = await estimateRun(
      directory,
      { estimators: estimator, policyFiles: flags.policy, threads },
      reporter,
    );
    if (reporter.signal.aborted) process.exitCode = 1;
    return result;
  });
  printSummary(summary, flags.json);
}

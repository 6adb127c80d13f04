import type { Command } from 'commander';
import { addPageOptions, type PageOptions } from '../dashboard/flags.js';
import { withTerminal } from '../terminal.js';

export function register(program: Command): void {
  const command = program
    .command('view')
    .description('replay a saved run in the browser')
    .argument('<run>', "the record's folder")
    .option('--estimator <name>', "the estimator to start with (default: the run's first)");
  addPageOptions(command).action(async (run: string, options: PageOptions & { estimator?: string }) => {
    const { viewRun } = await import('../dashboard/replay.js');
    await withTerminal((reporter) => viewRun(run, options, reporter));
  });
}

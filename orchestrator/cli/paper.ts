import type { Command } from 'commander';
import { asText } from '../report/table.js';
import { failingIfStopped } from './terminal.js';

const TRANSACTIONS = '4000';

async function paper(flags: object): Promise<void> {
  const { parseValues } = await import('../scenario/scenario.js');
  const { writePaper } = await import('../paper/paper.js');
  const { SUMMARY_DEGREE, summaryTable } = await import('../paper/summary-table.js');
  const options = parseValues(flags);
  const { summary, figures, missing, page } = await failingIfStopped((reporter) => writePaper(options, reporter));
  if (summary.length > 0)
    console.log(`Detection on the ${SUMMARY_DEGREE}-regular tree:\n\n${asText(summaryTable(summary))}\n`);
  for (const sentence of missing) console.log(sentence);
  console.log(`Figures drawn: ${figures.length}. Their SVG and CSV files lie beside the page:\n${page}`);
}

export function registerPaper(program: Command): void {
  program
    .command('paper')
    .description("measure the paper's figures and summary table, and draw them")
    .option('--transactions <count>', 'trials for each point', TRANSACTIONS)
    .option('--seed <number>', 'seeds every draw (default: 1)')
    .option('--threads <count>', 'threads to measure on (default: one per core)')
    .option('--out <folder>', 'a new or empty folder for the figures (default: runs/TIME-paper)')
    .action(paper);
}

import type { Command } from 'commander';

const TRANSACTIONS = '4000';

async function paper(flags: object): Promise<void> {
  const [{ parseValues }, { table, withTerminal }, { writePaper }, { SUMMARY_DEGREE }] = await Promise.all([
    import('../scenario/scenario.js'),
    import('../terminal.js'),
    import('../paper/paper.js'),
    import('../paper/summary-table.js'),
  ]);
  const options = parseValues(flags);
  const { summary, figures, missing, page } = await withTerminal(async (reporter) => {
    const result = await writePaper(options, reporter);
    if (reporter.signal.aborted) process.exitCode = 1;
    return result;
  });
  const rows = summary.map(({ estimator, policy, theta, detection, low, high, exact, paper, theorem }) => [
    estimator,
    policy,
    theta,
    detection.toFixed(3),
    `${low.toFixed(3)} to ${high.toFixed(3)}`,
    exact?.toFixed(3) ?? '',
    `${paper.toFixed(3)} (${theorem})`,
  ]);
  if (rows.length > 0) {
    console.log(`Detection on the ${SUMMARY_DEGREE}-regular tree:\n`);
    console.log(`${table([['estimator', 'policy', 'θ', 'measured', '95 % interval', 'exact', 'paper'], ...rows])}\n`);
  }
  for (const sentence of missing) console.log(sentence);
  console.log(`Figures drawn: ${figures.length}. Their SVG and CSV files lie beside the page:\n${page}`);
}

export function register(program: Command): void {
  program
    .command('paper')
    .description("measure the paper's figures and summary table, and draw them")
    .option('--transactions <count>', 'trials for each point', TRANSACTIONS)
    .option('--seed <number>', 'seeds every draw (default: 1)')
    .option('--threads <count>', 'threads to measure on (default: one per core)')
    .option('--out <folder>', 'a new or empty folder for the figures (default: runs/TIME-paper)')
    .action(paper);
}

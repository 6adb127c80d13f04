import { join } from 'node:path';
import type { Command } from 'commander';
import { COMPARE_DEFAULTS } from '../compare/defaults.js';
import type { CompareOptions } from '../compare/plan/request.js';
import { SUMMARY_FILE } from '../report/files.js';
import { RunError } from '../support/errors.js';
import type { Reporter } from '../support/reporter.js';
import { printable } from '../support/wording.js';
import { addScenarioOptions, collect, readScenarioInput, showDefaults } from './flags.js';
import { withTerminal } from './terminal.js';

interface Flags extends CompareOptions {
  readonly json?: boolean;
  readonly failOnRegression?: boolean;
  readonly failOnDistortion?: boolean;
}

/** The help of the flags that mean more here than in a run. */
const HELP: Readonly<Record<string, string>> = {
  estimator: `a built-in or a file such as ./mine.ts; repeat it for several (default: ${COMPARE_DEFAULTS.estimator.join(' and ')})`,
  until:
    'when relay stops for detection: end, reports:K or time:1s (default: end, or reports:1 for first-timestamp alone)',
  transactions:
    'how many each arm sends (default: in looks of growing size, until the verdict is settled; none if the audit finds no change)',
  others: 'with --adoption, the policy of the rest (default: the baseline)',
  hosts: 'processes that hold the servers, on sockets and for --confirm: a number, or each',
  out: 'a new or empty folder for the results, or one in which this command was stopped (default: runs/TIME-compare-NAME)',
};

export function registerCompare(program: Command): void {
  const command = program
    .command('compare')
    .description('audit policies against a baseline, attack a network of each, and give a verdict')
    .argument('[scenario]', 'a YAML or JSON file whose keys are these flags; flags override it')
    .optionsGroup('Comparison:')
    .option(
      '--policy <spec>',
      'a built-in such as core-31, or a file such as ./my-policy.ts; repeat it for several',
      collect,
    )
    .option('--baseline <spec>', `the policy to beat (default: ${COMPARE_DEFAULTS.baseline})`)
    .option('--sweep <values>', 'run --policy at each value of one parameter, such as inbound=1s,2s,5s', collect)
    .option(
      '--adversary <spec>',
      "an adversary or an attack's name; repeat it for several (default: the audit's findings, and the attacks eavesdropper, spies, active, prober, announce, unreachable, reconnect, linked, many-links and uptime; for a policy on sockets, the first two)",
      collect,
    )
    .option('--theta <list>', "the eavesdropper's links to each server, such as 1,4,16 (default: 1)", collect)
    .option('--confirm', 'repeat the decisive point on real sockets, and warn if it differs')
    .option('--confirm-transactions <count>', 'how many it sends (default: 100 to 1,000, by the size of the graph)')
    .option('--fail-on-regression', 'exit with 1 if a verdict is worse')
    .option('--fail-on-distortion', 'exit with 1 if the timing was distorted')
    .option('--json', 'print the result as JSON');
  addScenarioOptions(command, ['policy', 'adversary', 'theta']).action(
    async (file: string | undefined, flags: Flags) => {
      const input = await readScenarioInput(file, flags);
      await withTerminal((reporter) => compareAndPrint(input, flags, reporter));
    },
  );
  showDefaults(command, COMPARE_DEFAULTS, HELP);
}

async function compareAndPrint(input: Record<string, unknown>, flags: Flags, reporter: Reporter): Promise<void> {
  const { compare } = await import('../compare/compare.js');
  const { formatComparison } = await import('../compare/present/tables.js');
  const { ATTACKS_CSV, everyArmOf } = await import('../compare/result.js');
  const { addReport } = await import('../compare/present/page.js');
  const comparison = await compare(input, flags, reporter);
  const report = await addReport(comparison);
  const { comparison: directory, verdicts, confirmations, status, problem } = comparison;
  console.log(flags.json ? JSON.stringify(comparison, undefined, 2) : formatComparison(comparison));
  if (flags.json)
    for (const warning of confirmations.flatMap(({ warnings }) => warnings))
      console.error(printable(`warning: ${warning}`));
  if (report)
    console.error(
      printable(
        `Wrote ${report}${problem ? '' : `, ${join(directory, SUMMARY_FILE)} and ${join(directory, ATTACKS_CSV)}`}`,
      ),
    );
  if (problem) throw new RunError(problem);
  const runs = [...everyArmOf(comparison), ...confirmations.map(({ sockets }) => sockets)];
  if (flags.failOnDistortion && runs.some(({ fidelity }) => fidelity.verdict === 'distorted')) {
    throw new RunError('The timing of a run was distorted, and --fail-on-distortion was given.');
  }
  const regressed = flags.failOnRegression && verdicts.some(({ verdict }) => verdict === 'worse');
  if (regressed || status !== 'complete') process.exitCode = 1;
}

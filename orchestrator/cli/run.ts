import { type Command, Option } from 'commander';
import { InputError } from '../errors.js';
import type { Reporter } from '../reporter.js';
import { addScenarioOptions, readScenarioInput } from '../scenario/flags.js';
import { NOTICES_ONLY, withTerminal } from '../terminal.js';

interface Flags {
  readonly runtime?: string;
  readonly json?: boolean;
  readonly trace?: string;
}

/** A trace is one transaction in virtual time, with no record and no score. */
const NOT_TRACED = ['estimator', 'hosts', 'speed', 'threads', 'baseImage', 'out'];

export function register(program: Command): void {
  const command = program
    .command('run')
    .description('bring a network up, broadcast, record, estimate and tear down')
    .argument('[scenario]', 'a YAML or JSON file whose keys are these flags; flags override it');
  addScenarioOptions(command)
    .option('--json', 'print the result as JSON')
    .addOption(
      new Option('--trace [tx]', "print one transaction's story in virtual time, and stop")
        .preset('0')
        .conflicts([...NOT_TRACED, 'json']),
    )
    .action(async (file: string | undefined, flags: Flags) => {
      const input = await readScenarioInput(file, flags);
      if (flags.trace === undefined) await withTerminal((reporter) => run(input, flags, reporter));
      else await trace(input, flags.trace, flags.runtime);
    });
}

async function run(input: object, flags: Flags, reporter: Reporter): Promise<void> {
  const { FailedRun, runScenario } = await import('../run.js');
  const { parseScenario } = await import('../scenario/scenario.js');
  const { printSummary } = await import('./print-summary.js');
  try {
    const summary = await runScenario(parseScenario(input), reporter);
    printSummary(summary, flags.json);
    if (reporter.signal.aborted) process.exitCode = 1;
  } catch (error) {
    if (error instanceof FailedRun) printSummary(error.summary, flags.json);
    throw error;
  }
}

async function trace(input: object, tx: string, runtime = 'virtual'): Promise<void> {
  const { prepare } = await import('../scenario/prepare.js');
  const { parseScenario } = await import('../scenario/scenario.js');
  const { traceTransaction } = await import('../virtual/trace.js');
  if (!/^\d+$/.test(tx)) {
    throw new InputError("--trace takes a transaction's number, from 0. Put a scenario file before the flag.");
  }
  if (runtime.toLowerCase() !== 'virtual') throw new InputError('--trace works in virtual time. Leave --runtime out.');
  const unused = Object.fromEntries(NOT_TRACED.map((key) => [key, undefined]));
  const scenario = parseScenario({ ...input, ...unused, runtime: 'virtual' });
  console.log(traceTransaction(await prepare(scenario, NOTICES_ONLY), Number(tx)));
}

import { type Command, Option } from 'commander';
import { addPageOptions, type PageOptions } from '../dashboard/flags.js';
import { InputError } from '../errors.js';
import type { Reporter } from '../reporter.js';
import { addScenarioOptions, readScenarioInput } from '../scenario/flags.js';
import type { Scenario } from '../scenario/scenario.js';
import { NOTICES_ONLY, withTerminal } from '../terminal.js';

interface Flags extends PageOptions {
  readonly runtime?: string;
  readonly json?: boolean;
  readonly trace?: string;
  readonly watch?: boolean;
  readonly deployFiles?: string;
  readonly attach?: string;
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
        .conflicts([...NOT_TRACED, 'json', 'watch', 'deployFiles', 'attach']),
    )
    .addOption(
      new Option('--deploy-files <folder>', 'write the Compose or stack files into a new folder, and stop').conflicts([
        'json',
        'watch',
        'attach',
      ]),
    )
    .option('--attach <folder>', 'run on containers that you start yourself, from the files of --deploy-files')
    .option('--watch', 'show the run in the browser as it goes');
  addPageOptions(command).action(async (file: string | undefined, flags: Flags) => {
    if (!flags.watch && (flags.port ?? flags.listen) !== undefined) {
      throw new InputError('--port and --listen are for the page of --watch. Add --watch, or leave them out.');
    }
    const input = await readScenarioInput(file, flags);
    if (flags.trace !== undefined) return trace(input, flags.trace, flags.runtime);
    const scenario = (await import('../scenario/scenario.js')).parseScenario(input);
    if (flags.deployFiles === undefined) return run(scenario, flags);
    const { writeDeployFiles } = await import('../containers/deploy-files.js');
    console.log(await writeDeployFiles(flags.deployFiles, scenario, NOTICES_ONLY));
  });
}

async function run(scenario: Scenario, flags: Flags): Promise<void> {
  if (flags.watch && scenario.runtime === 'virtual') {
    throw new InputError('A virtual run has no pace to watch. Leave --watch out, and use earshot view on the record.');
  }
  const { FailedRun, runScenario } = await import('../run.js');
  const { printSummary } = await import('./print-summary.js');
  const start = (reporter: Reporter, hooks = {}) => runScenario(scenario, reporter, { ...hooks, attach: flags.attach });
  try {
    const summary = await withTerminal(async (reporter) => {
      const page = flags.watch && (await import('../dashboard/watch.js'));
      const result = await (page ? page.watchRun(scenario, flags, reporter, start) : start(reporter));
      if (reporter.signal.aborted) process.exitCode = 1;
      return result;
    });
    printSummary(summary, flags.json);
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

import { type Command, Option } from 'commander';
import type { PageOptions } from '../dashboard/server.js';
import { FileCache } from '../scenario/file-cache.js';
import type { Scenario } from '../scenario/keys.js';
import { InputError, RunError } from '../support/errors.js';
import type { Reporter } from '../support/reporter.js';
import { addPageOptions, addScenarioOptions, readScenarioInput } from './flags.js';
import { printSummary } from './saved-run.js';
import { failingIfStopped, NOTICES_ONLY } from './terminal.js';

interface Flags extends PageOptions {
  readonly runtime?: string;
  readonly json?: boolean;
  readonly failOnDistortion?: boolean;
  readonly trace?: string;
  readonly watch?: boolean;
  readonly deployFiles?: string;
  readonly attach?: string;
}

/** A trace is one transaction in virtual time, with no record and no score. */
const NOT_TRACED = ['estimator', 'hosts', 'speed', 'threads', 'baseImage', 'out'];

export function registerRun(program: Command): void {
  const command = program
    .command('run')
    .description('bring a network up, broadcast, record, estimate and tear down')
    .argument('[scenario]', 'a YAML or JSON file whose keys are these flags; flags override it');
  addScenarioOptions(command)
    .option('--json', 'print the result as JSON')
    .option('--fail-on-distortion', 'exit with 1 if the timing was distorted')
    .addOption(
      new Option('--trace [tx]', "print one transaction's every message in virtual time, and stop")
        .preset('0')
        .conflicts([
          ...NOT_TRACED.filter((key) => key !== 'threads'),
          'json',
          'failOnDistortion',
          'watch',
          'deployFiles',
          'attach',
        ]),
    )
    .addOption(
      new Option('--deploy-files <folder>', 'write the Compose or stack files into a new folder, and stop').conflicts([
        'json',
        'failOnDistortion',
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
    if (flags.trace !== undefined) return trace(input, flags.trace, flags);
    const files = new FileCache();
    const scenario = await (await import('../scenario/scenario.js')).readScenario(input, files);
    await (flags.deployFiles === undefined ? run(scenario, flags, files) : deploy(scenario, flags.deployFiles));
  });
}

async function run(scenario: Scenario, flags: Flags, files: FileCache): Promise<void> {
  const { runtimeOf } = await import('../runtimes/index.js');
  const { FailedRun, runScenario } = await import('../run/execute.js');
  if (flags.watch && !runtimeOf(scenario).keepsRealTime) {
    throw new InputError('A virtual run has no pace to watch. Leave --watch out, and use earshot view on the record.');
  }
  const page = flags.watch && (await import('../dashboard/watch.js'));
  const start = (reporter: Reporter, hooks = {}) =>
    runScenario(scenario, reporter, { ...hooks, files, attach: flags.attach });
  try {
    const summary = await failingIfStopped((reporter) =>
      page ? page.watchRun(scenario, flags, reporter, start) : start(reporter),
    );
    await printSummary(summary, flags.json);
    if (flags.failOnDistortion && summary.fidelity.verdict === 'distorted') {
      throw new RunError(`The timing was distorted. ${summary.fidelity.reasons.join(' ')}`);
    }
  } catch (error) {
    if (error instanceof FailedRun) await printSummary(error.summary, flags.json);
    throw error;
  }
}

async function deploy(scenario: Scenario, directory: string): Promise<void> {
  const { check, writeDeployFiles } = (await import('../runtimes/index.js')).runtimeOf(scenario);
  if (!writeDeployFiles)
    throw new InputError('--deploy-files needs a runtime with containers. Add --runtime compose or swarm.');
  check(scenario);
  console.log(await writeDeployFiles(directory, scenario, NOTICES_ONLY));
}

async function trace(input: object, tx: string, { runtime = 'virtual' }: Flags): Promise<void> {
  const { prepare } = await import('../scenario/prepare.js');
  const { readScenario } = await import('../scenario/scenario.js');
  const { runtimeOf } = await import('../runtimes/index.js');
  const { specsSimulate } = await import('../scenario/policy.js');
  const { traceTransaction } = await import('../runtimes/virtual/trace.js');
  if (!/^\d+$/.test(tx)) {
    throw new InputError("--trace takes a transaction's number, from 0. Put a scenario file before the flag.");
  }
  const unused = Object.fromEntries(NOT_TRACED.map((key) => [key, undefined]));
  const scenario = await readScenario({ ...input, ...unused, runtime });
  if (runtimeOf(scenario).keepsRealTime) throw new InputError('--trace works in virtual time. Leave --runtime out.');
  if (!specsSimulate(scenario.policy, scenario.others)) {
    throw new InputError(
      '--trace works in virtual time, where a daemon cannot run. Run it, and replay the record with earshot view.',
    );
  }
  console.log(traceTransaction(await prepare(scenario, NOTICES_ONLY), Number(tx)));
}

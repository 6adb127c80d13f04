import { InputError } from './errors.js';
import type { Experiment } from './experiment/experiment.js';
import type { Trial } from './experiment/trial.js';
import type { Reporter } from './reporter.js';
import type { Scenario } from './scenario/scenario.js';
import type { SocketFacts } from './sockets/facts.js';
import type { SocketOptions } from './sockets/live.js';
import { virtualTrials } from './threads/trials.js';

/** Virtual time gives only trials. */
export interface Listeners extends Pick<SocketOptions, 'onEvents'> {
  /** In order of transaction. Throwing ends the run. */
  onTrial(trial: Trial): void;
  onFacts(facts: SocketFacts): void;
}

export interface Runtime {
  /** On sockets it always has a rate. */
  readonly experiment: Experiment;
  /** Returns early on abort, and leaves nothing running. */
  run(listeners: Listeners): Promise<void>;
}

/** Checks that the scenario's runtime is there, and builds what it needs. Nothing starts before `run`. */
export async function openRuntime(
  { runtime, threads, hosts, speed, baseImage }: Scenario,
  given: Experiment,
  attach: string | undefined,
  reporter: Reporter,
): Promise<Runtime> {
  const inContainers = runtime === 'compose' || runtime === 'swarm';
  if (attach !== undefined && !inContainers) {
    throw new InputError('--attach needs a runtime with containers. Add --runtime compose or swarm.');
  }
  if (runtime === 'virtual') {
    const run: Runtime['run'] = async ({ onTrial }) => {
      for await (const trial of virtualTrials(given, { threads }, reporter)) onTrial(trial);
    };
    return { experiment: given, run };
  }
  const { defaultRate } = await import('./sockets/load.js');
  const { runOnSockets } = await import('./sockets/run.js');
  const experiment = { ...given, setup: { ...given.setup, rate: given.setup.rate ?? defaultRate(given) } };
  const launcher = inContainers
    ? await (await import('./containers/launcher.js')).containerLauncher(runtime, { baseImage, attach }, reporter)
    : new (await import('./sockets/process-launcher.js')).ProcessLauncher();
  return {
    experiment,
    run: (listeners) => runOnSockets(experiment, launcher, { hosts, speed, ...listeners }, reporter),
  };
}

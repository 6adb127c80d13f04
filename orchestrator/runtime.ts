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
  scenario: Scenario,
  experiment: Experiment,
  _attach: string | undefined,
  reporter: Reporter,
): Promise<Runtime> {
  if (scenario.runtime !== 'virtual') throw new InputError('This build has only --runtime virtual.');
  return {
    experiment,
    async run({ onTrial }) {
      for await (const trial of virtualTrials(experiment, { threads: scenario.threads }, reporter)) onTrial(trial);
    },
  };
}

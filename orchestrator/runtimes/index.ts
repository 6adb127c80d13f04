// Every runtime. Each loads its code when it is first used, so that no command pays for another's.
import type { RunnableExperiment } from '../experiment/experiment.js';
import type { Trial } from '../experiment/trial.js';
import { type Fidelity, type SocketFacts, UNMEASURED } from '../record/format.js';
import { refuseKeys, withDepth } from '../scenario/combinations.js';
import type { Scenario } from '../scenario/keys.js';
import { paymentGapMs } from '../scenario/payments.js';
import { specsSimulate } from '../scenario/policy.js';
import { unknownName } from '../scenario/spec.js';
import { readTopologySpec } from '../scenario/topology.js';
import { InputError } from '../support/errors.js';
import type { Reporter } from '../support/reporter.js';
import type { ContainerOptions } from './sockets/containers/launcher.js';
import type { ContainerRuntime } from './sockets/containers/project.js';
import type { Launcher } from './sockets/launcher.js';
import type { SocketNetwork } from './sockets/network.js';
import type { SocketRunOptions } from './sockets/run.js';
import { virtualTrials } from './virtual/trials.js';

export interface TrialOptions extends SocketRunOptions, ContainerOptions {
  readonly threads?: number;
}

/** A running network whose caller decides what is sent, and closes it. */
export type SteeredNetwork = Pick<
  SocketNetwork,
  'failure' | 'broadcast' | 'reconfigure' | 'setSpeed' | 'linkCounts' | 'facts' | 'close'
>;

/** Where an experiment's servers run. Code elsewhere asks for these members, and never for its name. */
export interface Runtime {
  /** To follow "in". */
  readonly place: string;
  /** Whether timers run on the wall clock. Such a run has a rate, a fidelity and a record, and is scored afterwards. */
  readonly keepsRealTime: boolean;
  /** Refuses what a scenario asks for and this runtime cannot do. */
  check(scenario: Scenario): void;
  /** For a scenario that gives none. Nothing stands for independent trials. */
  defaultRate(experiment: RunnableExperiment): Promise<number | undefined>;
  /** In order of transaction. An abort ends them early, and however they end, nothing is left running. */
  trials(experiment: RunnableExperiment, options: TrialOptions, reporter: Reporter): AsyncIterable<Trial>;
  /** In real time: resolves once every link is up, and sends nothing by itself. */
  start?(experiment: RunnableExperiment, options: TrialOptions, reporter: Reporter): Promise<SteeredNetwork>;
  /** Where servers run in containers: writes what it takes to start those by hand, and returns the steps. */
  writeDeployFiles?(directory: string, scenario: Scenario, reporter: Reporter): Promise<string>;
}

function refuseImage(scenario: Scenario): void {
  refuseKeys(scenario, ['baseImage'], 'this runtime starts no container', 'use --runtime compose or swarm');
}

function refuseDaemons(scenario: Scenario, reason: string): void {
  if (!specsSimulate(scenario.policy, scenario.others))
    throw new InputError(`A daemon cannot run here: ${reason}. Use --runtime processes.`);
}

/** Longer gaps between payments would keep real processes idle for days. */
const LONGEST_REAL_GAP_MS = 3_600_000;

/** Refuses what only virtual time can do. */
export function checkOnSockets(scenario: Scenario): void {
  refuseKeys(scenario, ['redial'], 'links on sockets last for the whole run', 'use --runtime virtual');
  if (paymentGapMs(scenario) > LONGEST_REAL_GAP_MS)
    throw new InputError('On sockets every --payment-gap is waited out. Keep it to 1h, or use --runtime virtual.');
  if (readTopologySpec(scenario.topology).kind !== 'infinite') return;
  throw new InputError(
    `An infinite tree exists only in virtual time. Add --runtime virtual, or ${withDepth(scenario)}.`,
  );
}

const virtual: Runtime = {
  place: 'virtual time',
  keepsRealTime: false,
  check(scenario) {
    refuseDaemons(scenario, 'its timers follow the wall clock, and not virtual time');
    refuseKeys(scenario, ['hosts'], 'virtual time starts no process', 'use another --runtime');
    refuseKeys(scenario, ['speed'], 'virtual time has no wall clock', 'use another --runtime');
    refuseImage(scenario);
  },
  defaultRate: async () => undefined,
  trials: (experiment, { threads }, reporter) => virtualTrials(experiment, { threads }, reporter),
};

function onSockets(place: string, open: (options: TrialOptions, reporter: Reporter) => Promise<Launcher>): Runtime {
  return {
    place,
    keepsRealTime: true,
    check: checkOnSockets,
    defaultRate: async (experiment) => (await import('./sockets/pacing/load.js')).defaultRate(experiment),
    async *trials(experiment, options, reporter) {
      const { socketTrials } = await import('./sockets/run.js');
      const launcher = await open(options, reporter).catch((error: unknown) => {
        if (!reporter.signal.aborted) throw error;
      });
      if (launcher) yield* socketTrials(experiment, launcher, options, reporter);
    },
    async start(experiment, options, reporter) {
      const { startNetwork } = await import('./sockets/network.js');
      return startNetwork(experiment, await open(options, reporter), options, reporter);
    },
  };
}

const processes: Runtime = {
  ...onSockets('real processes', async () => new (await import('./sockets/processes/launcher.js')).ProcessLauncher()),
  check(scenario) {
    refuseImage(scenario);
    checkOnSockets(scenario);
    if (specsSimulate(scenario.policy, scenario.others)) return;
    const fix = 'use a built-in policy such as core-31';
    refuseKeys(scenario, ['speed'], "a daemon's timers follow the wall clock", fix);
    refuseKeys(scenario, ['churn'], "a daemon's links stay up for the whole run", fix);
  },
};

function inContainers(name: ContainerRuntime, place: string): Runtime {
  return {
    ...onSockets(place, async (options, reporter) =>
      (await import('./sockets/containers/launcher.js')).containerLauncher(name, options, reporter),
    ),
    check(scenario) {
      refuseDaemons(scenario, "it is a program of this machine, and the containers' image does not hold it");
      checkOnSockets(scenario);
    },
    writeDeployFiles: async (directory, scenario, reporter) =>
      (await import('./sockets/containers/deploy-files.js')).writeDeployFiles(name, directory, scenario, reporter),
  };
}

const RUNTIMES: Readonly<Record<Scenario['runtime'], Runtime>> = {
  virtual,
  processes,
  compose: inContainers('compose', 'Compose containers'),
  swarm: inContainers('swarm', 'Swarm containers'),
};

/** The runtime that a scenario or a summary names. */
export function runtimeOf({ runtime }: { readonly runtime: string }): Runtime {
  if (Object.hasOwn(RUNTIMES, runtime)) return RUNTIMES[runtime as Scenario['runtime']];
  throw unknownName('runtime', runtime, Object.keys(RUNTIMES));
}

/** A run's fidelity, from what it measured of itself. */
export function fidelityOf(runtime: Runtime, facts: SocketFacts | undefined): Fidelity {
  if (!runtime.keepsRealTime) return { verdict: 'ok', reasons: [] };
  // Earlier releases could leave a killed run with the `ok` that it had before its first message.
  return facts && facts.fidelity.measured?.hopMs !== 0 ? facts.fidelity : UNMEASURED;
}

import { randomBytes } from 'node:crypto';
import { availableParallelism } from 'node:os';
import { machineMs } from '../../node/host/timeline.js';
import { RunError } from '../errors.js';
import type { Broadcast } from '../experiment/draws.js';
import type { Experiment } from '../experiment/experiment.js';
import type { Trial } from '../experiment/trial.js';
import type { Reporter } from '../reporter.js';
import { Control } from './control.js';
import { Costs } from './costs.js';
import type { SocketFacts } from './facts.js';
import { Governor } from './governor.js';
import type { Launcher } from './launcher.js';
import type { Census, LiveNetwork, SocketOptions } from './live.js';
import { type Plan, planRoles, populationOf } from './plan.js';
import { roundMsOf, Session } from './session.js';
import { Wiring } from './wiring.js';

/** Per role, one at a time, so that some exchange is quick and pins its clock down. */
const CLOCK_PINGS = 8;

const rounded = (value: number): number => Number(value.toPrecision(4));

/** The processes of one run, from their launch to their end. */
export class SocketNetwork implements LiveNetwork {
  readonly failure: Promise<never>;
  /** The current experiment. It is there once `up` has resolved. */
  session!: Session;
  readonly #launcher: Launcher;
  readonly #plan: Plan;
  readonly #options: SocketOptions;
  readonly #control: Control;
  readonly #wiring: Wiring;
  readonly #costs = new Costs();
  #governor!: Governor;
  #speed: number | undefined;
  #linksUpSeconds = 0;
  #changing: Promise<void> = Promise.resolve();
  #closing: Promise<void> | undefined;

  constructor(launcher: Launcher, plan: Plan, options: SocketOptions) {
    this.#launcher = launcher;
    this.#plan = plan;
    this.#options = options;
    this.#speed = options.speed;
    this.#control = new Control(
      plan.roles.map(({ name }) => name),
      launcher.token ?? randomBytes(24).toString('hex'),
    );
    this.#wiring = new Wiring(this.#control, plan);
    this.failure = this.#control.failure;
  }

  async up(experiment: Experiment, reporter: Reporter): Promise<void> {
    const control = this.#control;
    const { roles } = this.#plan;
    const halt = (): void => control.halt();
    reporter.signal.addEventListener('abort', halt);
    try {
      const governor = this.#governorFor(experiment);
      const beganMs = machineMs();
      await this.#launcher.launch(
        roles,
        await control.listen(),
        (message) => control.fail(new RunError(message)),
        reporter,
      );
      if (reporter.signal.aborted) halt();
      await control.allConnected((done) => reporter.progress('Starting', done, roles.length));
      await this.#wiring.link(populationOf(experiment), experiment.setup.relaySeed, (done, total) =>
        reporter.progress('Linking', done, total),
      );
      this.#linksUpSeconds = (machineMs() - beganMs) / 1000;
      await this.#measureClocks();
      await this.#begin(experiment, governor);
    } finally {
      reporter.signal.removeEventListener('abort', halt);
    }
  }

  async broadcast(broadcast: Broadcast): Promise<Trial | undefined> {
    await this.#changing;
    return new Promise((resolve) => this.session.send(broadcast, this.session.soonestMs, resolve));
  }

  reconfigure(experiment: Experiment): Promise<void> {
    const change = this.#changing.then(async () => {
      const governor = this.#governorFor(experiment);
      await this.session.stop();
      await this.#wiring.link(populationOf(experiment), experiment.setup.relaySeed, () => {});
      await this.#begin(experiment, governor);
    });
    this.#changing = change.catch(() => {});
    return change;
  }

  setSpeed(speed: number): void {
    this.#speed = speed;
    this.#governor.fix(speed);
  }

  census(): Promise<Census> {
    return this.#wiring.census();
  }

  facts(): SocketFacts {
    const { roles, hosts } = this.#plan;
    return {
      processes: roles.length + 1,
      hosts,
      supernodes: roles.length - hosts,
      machines: this.#control.clocks.machines,
      socketEnds: this.#wiring.socketEnds,
      linksUpSeconds: rounded(this.#linksUpSeconds),
      speed: rounded(this.session.speed),
      seconds: rounded(this.session.seconds),
      cpuSeconds: rounded(this.#costs.cpuSeconds),
      peakMemoryMiB: Math.round(this.#costs.peakMemoryMiB),
      fidelity: this.session.fidelity(),
    };
  }

  close(): Promise<void> {
    this.#closing ??= (async () => {
      this.#control.close();
      await Promise.all([this.session?.stop(), this.#launcher.close()]);
    })();
    return this.#closing;
  }

  #governorFor(experiment: Experiment): Governor {
    const cores = this.#launcher.cores ?? availableParallelism();
    const roundMs = roundMsOf(this.#plan, experiment, this.#options.onEvents !== undefined);
    return new Governor(experiment, { roundMs, cores, hosts: this.#plan.hosts }, this.#speed);
  }

  async #measureClocks(): Promise<void> {
    const control = this.#control;
    for (const role of this.#plan.roles.keys()) {
      for (let ping = 0; ping < CLOCK_PINGS; ping++) {
        await control.call(role, 'ping', null);
        if (control.clocks.offsetMs(role) === 0) break;
      }
    }
    control.clocks.groupByMachine();
  }

  async #begin(experiment: Experiment, governor: Governor): Promise<void> {
    if (this.#speed !== undefined) governor.fix(this.#speed);
    this.#governor = governor;
    const parts = {
      control: this.#control,
      plan: this.#plan,
      costs: this.#costs,
      governor,
      onEvents: this.#options.onEvents,
    };
    this.session = new Session(experiment, parts);
    await this.session.start();
  }
}

/** Resolves once every link is up. If it fails or is aborted on the way, nothing is left running. */
export async function startNetwork(
  experiment: Experiment,
  launcher: Launcher,
  options: SocketOptions,
  reporter: Reporter,
): Promise<SocketNetwork> {
  let network: SocketNetwork | undefined;
  try {
    const fileLimit = await launcher.fileLimit();
    const plan = planRoles(experiment, { ...options, cores: launcher.cores }, fileLimit, (message) =>
      reporter.notice(message),
    );
    network = new SocketNetwork(launcher, plan, options);
    await network.up(experiment, reporter);
    return network;
  } catch (error) {
    await (network ?? launcher).close();
    throw error;
  }
}

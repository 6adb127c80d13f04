import { randomBytes } from 'node:crypto';
import { availableParallelism } from 'node:os';
import pLimit from 'p-limit';
import { machineMs } from '../../../node/time/timeline.js';
import type { Broadcast } from '../../experiment/draws.js';
import type { RunnableExperiment } from '../../experiment/experiment.js';
import type { Trial } from '../../experiment/trial.js';
import type { SocketFacts } from '../../record/format.js';
import { checkDaemons, manualLinksText } from '../../servers/daemon/limits.js';
import { RunError } from '../../support/errors.js';
import { toSignificant } from '../../support/numbers.js';
import type { Reporter } from '../../support/reporter.js';
import { Control } from './control.js';
import type { Launcher } from './launcher.js';
import { type LinkCounts, Linker } from './linker.js';
import { SpeedController } from './pacing/speed-controller.js';
import { type Placement, placeRoles, type SocketOptions } from './placement.js';
import { Costs } from './roles/usage.js';
import { roundMsOf, Session } from './session.js';

/** Per role, one at a time, so that some exchange is quick and pins its clock down. */
const CLOCK_PINGS = 8;

/** The processes of one run, from their launch to their end. */
export class SocketNetwork {
  /** Rejects with a `RunError` or `PolicyError` when a process dies or a policy fails. It never resolves. */
  readonly failure: Promise<never>;
  /** The current experiment. It is there once `up` has resolved. */
  session!: Session;
  readonly #launcher: Launcher;
  readonly #placement: Placement;
  readonly #options: SocketOptions;
  readonly #control: Control;
  readonly #linker: Linker;
  readonly #costs = new Costs();
  #controller!: SpeedController;
  #speed: number | undefined;
  #linksUpSeconds = 0;
  readonly #inTurn = pLimit(1);
  #closing: Promise<void> | undefined;

  constructor(launcher: Launcher, placement: Placement, options: SocketOptions) {
    this.#launcher = launcher;
    this.#placement = placement;
    this.#options = options;
    this.#speed = options.speed;
    this.#control = new Control(
      placement.roles.map(({ name }) => name),
      launcher.token ?? randomBytes(24).toString('hex'),
    );
    this.#linker = new Linker(this.#control, placement);
    this.failure = this.#control.failure;
  }

  async up(experiment: RunnableExperiment, reporter: Reporter): Promise<void> {
    const control = this.#control;
    const { roles } = this.#placement;
    const halt = (): void => control.halt();
    reporter.signal.addEventListener('abort', halt);
    try {
      const controller = this.#controllerFor(experiment);
      const beganMs = machineMs();
      await this.#launcher.launch(
        roles,
        await control.listen(),
        (message) => control.fail(new RunError(message)),
        reporter,
      );
      if (reporter.signal.aborted) halt();
      await control.allConnected((done) => reporter.progress('Starting', done, roles.length));
      control.watchForSilence((message) => reporter.notice(message));
      if (experiment.daemons) reporter.progress('Starting daemons', 0, 1);
      await this.#linker.open(experiment);
      await this.#linker.link(experiment, (done, total) => reporter.progress('Linking', done, total));
      if (this.#linker.manualLinks > 0) reporter.notice(manualLinksText(this.#linker.manualLinks));
      this.#linksUpSeconds = (machineMs() - beganMs) / 1000;
      await this.#measureClocks();
      await this.#begin(experiment, controller);
    } finally {
      reporter.signal.removeEventListener('abort', halt);
    }
  }

  get controller(): SpeedController {
    return this.#controller;
  }

  /** Resolves when the transaction is over, or with nothing if `reconfigure` or `close` cut it short. */
  async broadcast(broadcast: Broadcast): Promise<Trial | undefined> {
    await this.#inTurn(() => {});
    return new Promise((resolve) => this.session.send(broadcast, this.session.soonestMs, resolve));
  }

  /** Changes policies, θ, adversary or `until` on the same graph. The nodes start afresh, and so does the fidelity. */
  reconfigure(experiment: RunnableExperiment): Promise<void> {
    return this.#inTurn(async () => {
      const controller = this.#controllerFor(experiment);
      await this.session.stop();
      await this.#linker.link(experiment, () => {});
      await this.#begin(experiment, controller);
    });
  }

  setSpeed(speed: number): void {
    this.#speed = speed;
    this.#controller.fix(speed);
  }

  /** Rejects unless every daemon still has the links of the graph, and no other. */
  checkDaemonPeers(): Promise<void> {
    return this.#linker.checkDaemonPeers();
  }

  linkCounts(): Promise<LinkCounts> {
    return this.#linker.linkCounts();
  }

  facts(): SocketFacts {
    const { roles, hosts } = this.#placement;
    return {
      processes: roles.length + 1,
      hosts,
      supernodes: roles.length - hosts,
      machines: this.#control.clocks.machines,
      socketEnds: this.#linker.socketEnds,
      linksUpSeconds: toSignificant(this.#linksUpSeconds, 4),
      speed: toSignificant(this.session.speed, 4),
      seconds: toSignificant(this.session.seconds, 4),
      cpuSeconds: toSignificant(this.#costs.cpuSeconds, 4),
      peakMemoryMiB: Math.round(this.#costs.peakMemoryMiB),
      ...(this.#linker.chain && { manualLinks: this.#linker.manualLinks, commands: { ...this.session.commands } }),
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

  #controllerFor(experiment: RunnableExperiment): SpeedController {
    const cores = this.#launcher.cores ?? availableParallelism();
    const roundMs = roundMsOf(this.#placement, experiment, this.#options.onEvents !== undefined);
    const speed = experiment.daemons ? 1 : this.#speed;
    return new SpeedController(experiment, { roundMs, cores, hosts: this.#placement.hosts }, speed);
  }

  async #measureClocks(): Promise<void> {
    const control = this.#control;
    for (const role of this.#placement.roles.keys()) {
      for (let ping = 0; ping < CLOCK_PINGS; ping++) {
        await control.call(role, 'ping', null);
        if (control.clocks.offsetMs(role) === 0) break;
      }
    }
    control.clocks.groupByMachine();
  }

  async #begin(experiment: RunnableExperiment, controller: SpeedController): Promise<void> {
    if (this.#speed !== undefined) controller.fix(this.#speed);
    this.#controller = controller;
    const parts = {
      control: this.#control,
      placement: this.#placement,
      costs: this.#costs,
      controller,
      chain: this.#linker.chain,
      urls: this.#linker.urls,
      onEvents: this.#options.onEvents,
    };
    this.session = new Session(experiment, parts);
    await this.session.start();
  }
}

/** Resolves once every link is up. If it fails or is aborted on the way, nothing is left running. */
export async function startNetwork(
  experiment: RunnableExperiment,
  launcher: Launcher,
  options: SocketOptions,
  reporter: Reporter,
): Promise<SocketNetwork> {
  let network: SocketNetwork | undefined;
  try {
    if (experiment.daemons) await checkDaemons(experiment, (message) => reporter.notice(message));
    const fileLimit = await launcher.fileLimit();
    const placement = placeRoles(experiment, { ...options, cores: launcher.cores }, fileLimit, (message) =>
      reporter.notice(message),
    );
    network = new SocketNetwork(launcher, placement, options);
    await network.up(experiment, reporter);
    return network;
  } catch (error) {
    await (network ?? launcher).close();
    throw error;
  }
}

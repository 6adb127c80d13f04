import { type ChildProcess, spawn } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, RunError } from '../../../support/errors.js';
import { builtFile } from '../../../support/files.js';
import type { Reporter } from '../../../support/reporter.js';
import type { ControlAddress, Launcher, RoleSpec } from '../launcher.js';
import { type Attachment, checkRoles, readAttachment } from './attachment.js';
import { ComposeDeployment } from './compose.js';
import { type Death, explainDeath, firstCause } from './deaths.js';
import { docker } from './docker.js';
import { findEngine, findMachines, requireCompose } from './engine.js';
import { GatewayContainer } from './gateway-container.js';
import { describeImage, ensureImage } from './image.js';
import { findLimits, type Limits } from './limits.js';
import { type ContainerRuntime, type Deployment, newProjectName, ofProject, type Project } from './project.js';
import { removeProject } from './removal.js';
import { SwarmDeployment } from './swarm.js';

export interface ContainerOptions {
  readonly baseImage?: string;
  /** A folder that --deploy-files wrote. Its containers are the user's to start and to remove. */
  readonly attach?: string;
}

const POLL_MS = 300;
/** How long after a role's connection ends the engine is asked why. */
const INQUEST_MS = 6000;
/** Longer than a role tries to reach control, so that its own words come first. */
const PATIENCE_MS = 180_000;

/** Checks the engine and builds the image. Nothing that needs removing exists before `launch`. */
export async function containerLauncher(
  runtime: ContainerRuntime,
  { baseImage, attach }: ContainerOptions,
  reporter: Reporter,
): Promise<Launcher> {
  const attachment = attach === undefined ? undefined : await readAttachment(attach, runtime, baseImage);
  const image = attachment?.image ?? (await describeImage(baseImage));
  const project = { runtime, name: attachment?.project ?? newProjectName(), image: image.tag };
  const engine = await findEngine(reporter.signal);
  const deployment =
    runtime === 'swarm'
      ? new SwarmDeployment(project, await findMachines(engine))
      : new ComposeDeployment(project, engine.NCPU, attachment ? [] : await requireCompose());
  await ensureImage(image, reporter);
  reporter.signal.throwIfAborted();
  const limits = await findLimits(image, engine);
  reporter.signal.throwIfAborted();
  return new ContainerLauncher(project, deployment, limits, attachment);
}

async function hasNetwork(project: Project): Promise<boolean> {
  return (await docker(['network', 'ls', '--quiet', ...ofProject(project)])).trim() !== '';
}

function startSweeper(project: Project): ChildProcess {
  const args = [builtFile('sweeper.js'), JSON.stringify(project)];
  const sweeper = spawn(process.execPath, args, {
    detached: true,
    windowsHide: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  // A run is sound without it: the containers stop by themselves.
  return sweeper.on('error', () => {});
}

class ContainerLauncher implements Launcher {
  readonly token?: string;
  readonly cores: number;
  private readonly closing = new AbortController();
  private starting?: Promise<void>;
  private sweeper?: ChildProcess;
  private gateway?: GatewayContainer;
  private connected = false;
  private inquest?: Promise<void>;
  /** Containers of an attachment that had ended before this run, and that the user may yet start again. */
  private earlier: readonly Death[] = [];

  constructor(
    private readonly project: Project,
    private readonly deployment: Deployment,
    private readonly limits: Limits,
    private readonly attachment?: Attachment,
  ) {
    this.token = attachment?.token;
    this.cores = deployment.cores;
  }

  async fileLimit(): Promise<number> {
    return this.attachment?.fileLimit ?? this.limits.files;
  }

  async launch(
    roles: readonly RoleSpec[],
    control: ControlAddress,
    died: (message: string) => void,
    reporter: Reporter,
  ): Promise<void> {
    const signal = AbortSignal.any([reporter.signal, this.closing.signal]);
    let failure: unknown;
    let deadline = Number.POSITIVE_INFINITY;
    this.deployment.check(roles, this.limits);
    if (this.attachment) await this.expect(roles, this.attachment, reporter);
    else if (!signal.aborted) {
      this.sweeper = startSweeper(this.project);
      this.starting = this.deployment.start(roles, control.token, signal).then(
        () => {
          deadline = performance.now() + PATIENCE_MS;
        },
        (error) => {
          failure = error;
        },
      );
    }
    // The engine is polled only until every role is connected: a poll costs CPU time that a run would feel.
    for (let round = 1; !signal.aborted; round++) {
      if (failure) throw failure;
      const connections = this.gateway?.connections ?? 0;
      reporter.progress('Starting containers', Math.min(connections, roles.length), roles.length);
      if (connections >= roles.length) break;
      if (!this.gateway && (await hasNetwork(this.project)) && !signal.aborted) {
        this.gateway = new GatewayContainer(this.project, roles.length, control.port, () => {
          if (this.connected) this.inquest ??= this.investigate(died);
        });
      }
      const problem = round % 4 === 0 && (await this.findProblem());
      if (problem) throw new RunError(problem);
      if (performance.now() > deadline) {
        throw new RunError(
          `Only ${connections} of ${roles.length} containers came up in three minutes. ` +
            'Check that no machine is overloaded or stuck on pulling the image, or lower --hosts.',
        );
      }
      await sleep(POLL_MS);
    }
    this.connected = true;
  }

  async close(): Promise<void> {
    this.closing.abort();
    await Promise.all([this.starting, this.inquest, this.gateway?.close()]);
    if (this.starting) await removeProject(this.project).finally(() => this.sweeper?.kill());
  }

  private async expect(roles: readonly RoleSpec[], attachment: Attachment, reporter: Reporter): Promise<void> {
    checkRoles(attachment, roles);
    this.earlier = await this.deployment.deaths();
    if (this.earlier.length > 0 || !(await hasNetwork(this.project))) {
      reporter.notice(`The containers are not running. Waiting for you to start them, as ${attachment.readme} says.`);
    }
  }

  private async investigate(died: (message: string) => void): Promise<void> {
    const deadline = performance.now() + INQUEST_MS;
    while (performance.now() < deadline) {
      await sleep(POLL_MS);
      if (this.closing.signal.aborted) return;
      const problem = await this.findProblem().catch(messageOf);
      if (problem) return died(problem);
    }
    this.inquest = undefined;
  }

  private async findProblem(): Promise<string | undefined> {
    // Every role follows the gateway, so its end explains theirs.
    if (this.gateway?.problem) return this.gateway.problem;
    const deaths = await this.deployment.deaths();
    const death = firstCause(
      deaths.filter(({ id, at }) => !this.earlier.some((old) => old.id === id && old.at === at)),
    );
    if (!death) return undefined;
    const output = await this.deployment.lastOutput(death);
    return this.gateway?.problem ?? explainDeath(death, this.project.image, output, this.connected);
  }
}

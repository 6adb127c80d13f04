import { RunError } from '../../../support/errors.js';
import type { RoleSpec } from '../launcher.js';
import { composeFile } from './compose-file.js';
import type { Death } from './deaths.js';
import { excerpt, lines, tryDocker } from './docker.js';
import type { Machine } from './engine.js';
import { checkBridge, checkNeighbours, type Limits } from './limits.js';
import { type Deployment, type Project, ROLE_LABEL } from './project.js';

interface Task {
  readonly ID: string;
  readonly NodeID?: string;
  readonly Spec: { readonly ContainerSpec: { readonly Labels: Readonly<Record<string, string>> } };
  readonly Status: {
    readonly Timestamp: string;
    readonly State: string;
    readonly Err?: string;
    readonly ContainerStatus?: { readonly ExitCode: number };
  };
}

/** Gives each machine a role, and then a share by its cores. The Swarm's scheduler would only count containers. */
export function spread(roles: readonly RoleSpec[], machines: readonly Machine[]): Map<RoleSpec, string> {
  const shares = machines.toSorted((a, b) => b.cores - a.cores).map((machine) => ({ ...machine, roles: 0 }));
  const placement = new Map<RoleSpec, string>();
  for (const kind of ['host', 'supernode']) {
    for (const role of roles.filter((each) => each.kind === kind)) {
      const idlest = shares.reduce((a, b) => (b.roles / b.cores < a.roles / a.cores ? b : a));
      idlest.roles++;
      placement.set(role, idlest.id);
    }
  }
  return placement;
}

export class SwarmDeployment implements Deployment {
  readonly cores: number;
  private readonly usable: readonly Machine[];

  constructor(
    private readonly project: Project,
    private readonly machines: readonly Machine[],
  ) {
    this.usable = machines.filter((machine) => machine.usable);
    this.cores = this.usable.reduce((sum, machine) => sum + machine.cores, 0);
  }

  /** Only the manager's limits can be seen, so they stand for every machine's. */
  check(roles: readonly RoleSpec[], limits: Limits): void {
    const placement = spread(roles, this.usable);
    for (const { id } of this.usable) {
      const share = roles.filter((role) => placement.get(role) === id);
      checkBridge(share);
      checkNeighbours(share, limits);
    }
  }

  async start(roles: readonly RoleSpec[], token: string): Promise<void> {
    const input = composeFile(this.project, roles, { token, placement: spread(roles, this.usable) });
    const deploy = ['stack', 'deploy', '--resolve-image', 'never', '--compose-file', '-', this.project.name];
    const { ok, stderr } = await tryDocker(deploy, { input });
    if (ok) return;
    throw new RunError(
      `The Swarm refused the stack. It needs Docker 20.10 or later, and a quorum of its managers.${excerpt(stderr)}`,
    );
  }

  async deaths(): Promise<Death[]> {
    const ended = (await this.tasks()).filter((task) => task.DesiredState === 'Shutdown' || task.Error !== '');
    if (ended.length === 0) return [];
    const { stdout } = await tryDocker(['inspect', '--type', 'task', ...ended.map((task) => task.ID)]);
    return (JSON.parse(stdout || '[]') as Task[]).map(({ ID, NodeID, Spec, Status }) => ({
      id: ID,
      role: Spec.ContainerSpec.Labels[ROLE_LABEL],
      at: Status.Timestamp,
      exitCode: ['failed', 'complete'].includes(Status.State) ? Status.ContainerStatus?.ExitCode : undefined,
      error: Status.Err,
      machine: this.machines.find((machine) => machine.id === NodeID)?.title,
    }));
  }

  async lastOutput({ id, exitCode }: Death): Promise<string> {
    if (exitCode === undefined) return '';
    // It waits for ever on a machine that does not answer.
    const signal = AbortSignal.timeout(2000);
    const { ok, stdout, stderr } = await tryDocker(['service', 'logs', '--raw', '--tail', '60', id], { signal });
    return ok ? stdout + stderr : '';
  }

  /** The command fails for a stack with no tasks. */
  private async tasks(): Promise<{ ID: string; DesiredState: string; Error: string }[]> {
    const list = ['stack', 'ps', '--no-trunc', '--no-resolve', '--format', '{{json .}}', this.project.name];
    return lines((await tryDocker(list)).stdout).map((line) => JSON.parse(line));
  }
}

import { RunError } from '../../../support/errors.js';
import { builtFile } from '../../../support/files.js';
import type { RoleSpec } from '../launcher.js';
import { composeFile } from './compose-file.js';
import type { Death } from './deaths.js';
import { docker, excerpt, lines, runProgram, tryDocker } from './docker.js';
import { checkBridge, checkNeighbours, type Limits } from './limits.js';
import { type Deployment, ofProject, type Project, ROLE_LABEL } from './project.js';

/** Ctrl-C waits for one batch at most. Also, docker-compose 1 deadlocks when it starts 64 services at once. */
const BATCH = 24;

interface Container {
  readonly Id: string;
  readonly Config: { readonly Labels: Readonly<Record<string, string>> };
  readonly State: { ExitCode: number; OOMKilled: boolean; Error: string; FinishedAt: string };
}

export class ComposeDeployment implements Deployment {
  constructor(
    private readonly project: Project,
    readonly cores: number,
    private readonly compose: readonly string[],
  ) {}

  check(roles: readonly RoleSpec[], limits: Limits): void {
    checkBridge(roles);
    checkNeighbours(roles, limits);
  }

  async start(roles: readonly RoleSpec[], token: string, signal: AbortSignal): Promise<void> {
    // The file goes in on stdin, so the token is never on disk. The directory keeps the user's own .env out.
    const up = [
      ...this.compose,
      '--project-name',
      this.project.name,
      '--project-directory',
      builtFile(''),
      '--file',
      '-',
    ];
    const env = {
      COMPOSE_HTTP_TIMEOUT: '300',
      COMPOSE_PARALLEL_LIMIT: '64',
      COMPOSE_IGNORE_ORPHANS: 'true',
      COMPOSE_REMOVE_ORPHANS: 'false',
    };
    for (let first = 0; first < roles.length && !signal.aborted; first += BATCH) {
      const input = composeFile(this.project, roles.slice(first, first + BATCH), { token });
      const { ok, stderr } = await runProgram([...up, 'up', '--detach'], { input, env });
      if (!ok) throw new RunError(explainFailure(stderr));
    }
  }

  async deaths(): Promise<Death[]> {
    const ended = ['--filter', `label=${ROLE_LABEL}`, '--filter', 'status=exited', '--filter', 'status=dead'];
    const ids = lines(await docker(['ps', '--all', '--quiet', ...ofProject(this.project), ...ended]));
    if (ids.length === 0) return [];
    // One may have been removed meanwhile, which fails the command and still lists the rest.
    const containers: Container[] = JSON.parse((await tryDocker(['container', 'inspect', ...ids])).stdout || '[]');
    return containers.map(({ Id, Config, State }) => ({
      id: Id,
      role: Config.Labels[ROLE_LABEL],
      at: State.FinishedAt,
      exitCode: State.ExitCode,
      outOfMemory: State.OOMKilled,
      error: State.Error,
    }));
  }

  async lastOutput({ id }: Death): Promise<string> {
    const { ok, stdout, stderr } = await tryDocker(['logs', '--tail', '60', id]);
    return ok ? stdout + stderr : '';
  }
}

function explainFailure(stderr: string): string {
  const fix = /address pool/i.test(stderr)
    ? 'The engine has no subnet left: remove unused networks with `docker network prune`.'
    : 'Mend what it reports, or use fewer containers with a lower --hosts.';
  return `Compose could not start the containers. ${fix}${excerpt(stderr)}`;
}

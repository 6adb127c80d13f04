import { InputError } from '../../../support/errors.js';
import { printable } from '../../../support/wording.js';
import { docker, excerpt, lines, type ProgramResult, runProgram, tryDocker } from './docker.js';

/** The part of `docker info` that matters here. */
export interface Engine {
  readonly NCPU: number;
  readonly OSType: string;
  readonly OperatingSystem?: string;
  /** Podman's own `info`, which its `docker` script runs, has this key and none of the others. */
  readonly host?: { readonly buildahVersion?: string };
  readonly ServerErrors?: readonly string[];
  readonly Swarm?: { readonly LocalNodeState: string; readonly ControlAvailable: boolean };
}

/** A member of a Swarm. */
export interface Machine {
  readonly id: string;
  /** Its host name and address, for messages. */
  readonly title: string;
  readonly cores: number;
  readonly usable: boolean;
}

interface SwarmNode {
  readonly ID: string;
  readonly Spec: { readonly Availability: string };
  readonly Status: { readonly State: string; readonly Addr: string };
  readonly Description: {
    readonly Hostname?: string;
    readonly Platform: { readonly OS?: string };
    readonly Resources: { readonly NanoCPUs?: number };
  };
}

const WITHOUT_DOCKER = 'or use --runtime processes, which needs no Docker';

export async function findEngine(signal: AbortSignal): Promise<Engine> {
  const outcome = await tryDocker(['info', '--format', '{{json .}}'], { signal });
  signal.throwIfAborted();
  const engine: Engine | undefined = outcome.stdout.startsWith('{') ? JSON.parse(outcome.stdout) : undefined;
  if (engine?.host?.buildahVersion || /Emulate Docker CLI using podman/.test(outcome.stderr)) {
    throw new InputError(
      'This `docker` is Podman, whose commands give other answers than Earshot reads. ' +
        `Install Docker Engine or Docker Desktop, ${WITHOUT_DOCKER}.`,
    );
  }
  // Some clients exit with 0 when they reach no engine.
  if (!outcome.ok || !engine || engine.ServerErrors?.length) throw unreachable(outcome, engine?.ServerErrors);
  if (engine.OSType !== 'linux') {
    throw new InputError(`The Docker engine does not run Linux containers. Switch it to them, ${WITHOUT_DOCKER}.`);
  }
  return engine;
}

function unreachable({ missing, stderr }: ProgramResult, serverErrors: readonly string[] = []): InputError {
  if (missing) {
    return new InputError(
      `Docker is not installed: there is no \`docker\` on the PATH. Install Docker Engine or Docker Desktop, ${WITHOUT_DOCKER}.`,
    );
  }
  const cause = serverErrors.join('\n') || stderr;
  if (/permission denied/i.test(cause) && !/ssh/.test(cause)) {
    return new InputError(
      'You have no permission to use the Docker engine. Join its group with `sudo usermod -aG docker $USER` ' +
        `and log in again, ${WITHOUT_DOCKER}.${excerpt(cause)}`,
    );
  }
  return new InputError(
    'No Docker engine answers. Start it (`sudo systemctl start docker`, or open Docker Desktop), ' +
      `point DOCKER_HOST at one, ${WITHOUT_DOCKER}.${excerpt(cause)}`,
  );
}

/** The words that start a Compose command on this machine. */
export async function findCompose(): Promise<string[] | undefined> {
  for (const command of [['docker', 'compose'], ['docker-compose']]) {
    if ((await runProgram([...command, 'version', '--short'])).ok) return command;
  }
  return undefined;
}

export async function requireCompose(): Promise<string[]> {
  const command = await findCompose();
  if (command) return command;
  throw new InputError(
    'Docker Compose is not installed: neither `docker compose` nor `docker-compose` works. ' +
      `Install the package docker-compose-plugin or docker-compose, ${WITHOUT_DOCKER}.`,
  );
}

export async function findMachines({ Swarm: swarm }: Engine): Promise<Machine[]> {
  if (swarm?.LocalNodeState === 'locked') {
    throw new InputError('The Swarm is locked. Unlock it with `docker swarm unlock`.');
  }
  if (swarm?.LocalNodeState !== 'active') {
    throw new InputError(
      'The Docker engine is not part of a Swarm. Start one with `docker swarm init`, and run the `docker swarm join` ' +
        'command that it prints on each other machine. On one machine, --runtime compose needs no Swarm.',
    );
  }
  if (!swarm.ControlAvailable) {
    throw new InputError(
      'The Docker engine is a worker of its Swarm, and only a manager can start a run. ' +
        'Run Earshot on a manager, or point DOCKER_HOST at one.',
    );
  }
  const ids = lines(await docker(['node', 'ls', '--quiet']));
  const nodes: SwarmNode[] = JSON.parse(await docker(['node', 'inspect', ...ids]));
  const machines = nodes.map(({ ID, Spec, Status, Description }) => ({
    id: ID,
    title: printable(`${Description.Hostname ?? ID} (${Status.Addr})`),
    cores: Math.max(1, Math.round((Description.Resources.NanoCPUs ?? 0) / 1e9)),
    usable: Status.State === 'ready' && Spec.Availability === 'active' && Description.Platform.OS === 'linux',
  }));
  if (!machines.some((machine) => machine.usable)) {
    throw new InputError(
      'No machine of the Swarm takes Linux containers. Find one in `docker node ls`, ' +
        'and run `docker node update --availability active NAME`.',
    );
  }
  return machines;
}

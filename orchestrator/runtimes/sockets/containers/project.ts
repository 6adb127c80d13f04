import { randomBytes } from 'node:crypto';
import type { RoleSpec } from '../launcher.js';
import type { Death } from './deaths.js';
import type { Limits } from './limits.js';

export type ContainerRuntime = 'compose' | 'swarm';

/** On every container and network of a run, with the project's name as its value. */
export const RUN_LABEL = 'earshot.run';
export const ROLE_LABEL = 'earshot.role';

export interface Project {
  readonly runtime: ContainerRuntime;
  /** The name of the Compose project or stack, and of its network. */
  readonly name: string;
  readonly image: string;
}

export function newProjectName(): string {
  return `earshot-${randomBytes(5).toString('hex')}`;
}

export function gatewayName({ name }: Project): string {
  return `${name}-gateway`;
}

/** The flags that make `docker` list only what belongs to the project. */
export function ofProject({ name }: Project): string[] {
  return ['--filter', `label=${RUN_LABEL}=${name}`];
}

/** The roles' containers, on one engine or on a Swarm. */
export interface Deployment {
  readonly cores: number;
  /** Throws an `InputError` if the machines cannot hold the roles. */
  check(roles: readonly RoleSpec[], limits: Limits): void;
  /** After an abort it returns as soon as nothing is half made. */
  start(roles: readonly RoleSpec[], token: string, signal: AbortSignal): Promise<void>;
  /** The containers that have ended or cannot start. */
  deaths(): Promise<Death[]>;
  lastOutput(death: Death): Promise<string>;
}

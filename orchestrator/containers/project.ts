import { randomBytes } from 'node:crypto';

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

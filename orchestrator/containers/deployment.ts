import type { RolePlan } from '../sockets/launcher.js';
import type { Death } from './deaths.js';
import type { Limits } from './limits.js';

/** The roles' containers, on one engine or on a Swarm. */
export interface Deployment {
  readonly cores: number;
  /** Throws an `InputError` if the machines cannot hold the roles. */
  check(roles: readonly RolePlan[], limits: Limits): void;
  /** After an abort it returns as soon as nothing is half made. */
  start(roles: readonly RolePlan[], token: string, signal: AbortSignal): Promise<void>;
  /** The containers that have ended or cannot start. */
  deaths(): Promise<Death[]>;
  lastOutput(death: Death): Promise<string>;
}

import type { Reporter } from '../../support/reporter.js';

/** One process of a run. */
export interface RoleSpec {
  /** Such as `host-3` or `supernode-0`. */
  readonly name: string;
  readonly kind: 'host' | 'supernode';
  /** The open-file limit that it needs. */
  readonly files: number;
  /** The most other roles that it has links to. */
  readonly peers: number;
}

/** Where the orchestrator waits for its roles, on loopback. */
export interface ControlAddress {
  readonly port: number;
  readonly token: string;
}

/**
 * Starts and ends the processes of one run.
 *
 * A role is `node dist/role.cjs`, which needs no other file, with these variables:
 * - `EARSHOT_ROLE`: its name.
 * - `EARSHOT_CONTROL`: `ws://HOST:PORT`, any route to the control address.
 * - `EARSHOT_TOKEN`: the control token.
 * - `EARSHOT_LISTEN`: `loopback`, or `network` to listen on the address by which it reaches control.
 * - `EARSHOT_CLOCK_SHIFT_MS`, for tests: added to its clock, which then counts as another machine's.
 *
 * It tries to reach control for two minutes, and exits as soon as that connection is lost.
 */
export interface Launcher {
  /** The control token, where the roles have one already. */
  readonly token?: string;
  /** The cores that the roles share, where they are not this machine's. Read after `fileLimit`. */
  readonly cores?: number;
  /** The most files that one role can open. */
  fileLimit(): Promise<number>;
  /** Resolves once every role is on its way. `died` may be called at any later time, with the cause and the fix. */
  launch(
    roles: readonly RoleSpec[],
    control: ControlAddress,
    died: (message: string) => void,
    reporter: Reporter,
  ): Promise<void>;
  /** Leaves nothing of the run behind. It is called exactly once, even when `launch` failed or was never called. */
  close(): Promise<void>;
}

// What each kind of server can do. Code outside `servers/` and the runtimes asks for these, and never for the kind.
import type { PolicyDescription, Setup } from './setup.js';

export interface Abilities {
  /** It runs in virtual time. It then starts at no cost, can be swapped while it runs, and can be trained on at will. */
  readonly simulates: boolean;
  /** A seed decides all that it does. */
  readonly repeats: boolean;
  /** Its clock can be moved only by whole multiples of this. Zero stands for any amount. */
  readonly leastJumpMs: number;
  /** It reads the whole handshake, knows wtxids, and has blocks and fees. */
  readonly speaksAllOfBitcoin: boolean;
  /** The least memory that one takes, beyond its host's. */
  readonly memoryMiB: number;
}

export const OF_A_POLICY: Abilities = {
  simulates: true,
  repeats: true,
  leastJumpMs: 0,
  speaksAllOfBitcoin: false,
  memoryMiB: 0,
};

export const OF_A_DAEMON: Abilities = {
  simulates: false,
  repeats: false,
  leastJumpMs: 1000,
  speaksAllOfBitcoin: true,
  memoryMiB: 26,
};

export function abilitiesOf({ daemon }: PolicyDescription): Abilities {
  return daemon ? OF_A_DAEMON : OF_A_POLICY;
}

export function isBuiltIn({ file, daemon }: PolicyDescription): boolean {
  return !file && !daemon;
}

/** Whether all of a run's servers can be simulated. Otherwise estimators can train only on what the run itself sends. */
export function simulates({ policies }: Pick<Setup, 'policies'>): boolean {
  return policies.every((policy) => abilitiesOf(policy).simulates);
}

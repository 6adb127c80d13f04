import type { Broadcast } from '../experiment/draws.js';
import type { Experiment } from '../experiment/experiment.js';
import type { Hop, Trial } from '../experiment/trial.js';
import type { SocketFacts } from './facts.js';

/** Something that just happened to a transaction. Times are policy time since its broadcast. */
export type LiveEvent = { readonly tx: number } & (
  | { readonly kind: 'start'; readonly source: number; readonly txid: string; readonly spies?: Int32Array }
  | ({ readonly kind: 'hop' } & Hop)
  /** `spy` is -1 for the supernode. */
  | { readonly kind: 'report'; readonly node: number; readonly spy: number; readonly timeMs: number }
);

/** Links past their handshake, as the processes themselves count them. */
export interface Census {
  readonly peerLinks: number;
  readonly supernodeLinks: number;
}

export interface SocketOptions {
  readonly hosts?: number | 'each';
  /** Policy seconds per wall second. Without it the network finds the fastest that stays faithful. */
  readonly speed?: number;
  /** The largest θ that `reconfigure` will ask for, so that the processes are sized for it. */
  readonly maxTheta?: number;
  /** Called in batches, a few dozen times a second. A transaction's `start` comes before its other events. */
  readonly onEvents?: (events: readonly LiveEvent[]) => void;
}

/** A running network of real processes. */
export interface LiveNetwork {
  /** Rejects with a `RunError` or `PolicyError` when a process dies or a policy fails. It never resolves. */
  readonly failure: Promise<never>;
  /**
   * Sends a transaction and resolves when it is over, or with nothing when `reconfigure` or `close` cut it short.
   * Many can be in flight. Their `tx` numbers must differ.
   */
  broadcast(broadcast: Broadcast): Promise<Trial | undefined>;
  /** Changes policies, θ, adversary or `until` on the same graph. The nodes start afresh, and so does the fidelity. */
  reconfigure(experiment: Experiment): Promise<void>;
  setSpeed(speed: number): void;
  census(): Promise<Census>;
  facts(): SocketFacts;
  close(): Promise<void>;
}

import type { Random } from '../random/random.js';
import type { Link } from '../wire/messages.js';

/** Work for a timer. It is handed its subject back, so that the many timers of a flood need no closure each. */
export interface Task<Subject = unknown> {
  fire(subject: Subject, slot: number): void;
}

/** A node's timers carry its `life` as their slot, and do nothing once it has moved on. */
export interface Life {
  /** Goes up each time the node stops. */
  readonly life: number;
}

/** Policy time, in milliseconds. */
export interface Clock {
  now(): number;
  schedule<Subject>(dueMs: number, task: Task<Subject>, subject: Subject, slot: number): void;
}

/** All that a node is given of the world, beside its links. */
export interface Environment {
  readonly clock: Clock;
  /** The policy's generator. */
  readonly random: Random;
  /** A transaction entered the mempool, or arrived on a stem. `from` is absent when no peer sent it just now. */
  onReceipt(txid: string, from: Link | undefined, stem: boolean): void;
  onLog(text: string): void;
}

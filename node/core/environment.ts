import type { Message, Transaction } from '../wire/messages.js';

/** Work for a timer. It is handed its subject back, so that the many timers of a flood need no closure each. */
export interface Task<Subject = unknown> {
  fire(subject: Subject, slot: number): void;
  /** Whether firing would do nothing, now or at any later time. Such a timer may be dropped. */
  isMoot?(subject: Subject, slot: number): boolean;
  /** It was set for a time, not after a delay, so a clock that skips idle time must not put it off. */
  readonly keepsTime?: boolean;
}

/** For a timer that is rare enough to afford a closure. */
export const CALL: Task<() => void> = { fire: (callback) => callback() };

/** Policy time, in milliseconds. */
export interface Clock {
  now(): number;
  schedule<Subject>(dueMs: number, task: Task<Subject>, subject: Subject, slot: number): void;
}

/** All that the nodes of one `Nodes` are given of the world. */
export interface Environment {
  readonly clock: Clock;
  /** The message must not reach any node before this returns. */
  send(node: number, slot: number, message: Message): void;
  /** A transaction entered the mempool, or arrived on a stem. `from` is `NO_SLOT` when no peer sent it just now. */
  onReceipt(node: number, txid: string, from: number, stem: boolean): void;
  onLog?(node: number, text: string): void;
  close(node: number, slot: number, reason: string): void;
  /** BIP 330's short ids on a link, if it reconciles. */
  shortIdsOn?(node: number, slot: number): ((txid: string) => number) | undefined;
  /** Returns false when no server answers, and nothing when the node knows of none. `onEnd` is called later, once. */
  dialPrivately?(node: number, transaction: Transaction, onEnd: (isConfirmed: boolean) => void): boolean | undefined;
}

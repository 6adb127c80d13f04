// What a daemon in a network needs of the process that holds its links.
import type { Link, Message } from '../../../node/wire/messages.js';
import type { DaemonProgram } from '../../experiment/experiment.js';
import type { Identifiers } from './translator.js';

export interface DaemonOpening {
  readonly node: number;
  readonly label: string;
  readonly program: DaemonProgram;
  /** With the supernode's. */
  readonly links: number;
  /** The nodes that it dials on links of the kind `reconcile`. */
  readonly reconciling: readonly number[];
}

/** The way to another node, or to the supernode. */
export interface PeerLink extends Link {
  readonly far: number;
  /** Whether it is there for the whole run. */
  readonly lasts: boolean;
}

export interface Host extends Identifiers {
  /** Whether the adversary is to be told of each `notfound`. */
  readonly hearsRefusals: boolean;
  wallMs(): number;
  namesTransaction(message: Message): boolean;
  /** Notes that the daemon has heard of a transaction. Returns false for one that is over. */
  involve(txid: string): boolean;
  /** It entered the mempool, or arrived on a stem. */
  received(txid: string, from: number, stem: boolean, wallMs?: number): void;
  /** From a ping to the daemon until its pong. */
  lagged(delayMs: number): void;
  linkLost(reason: string): void;
  fail(fault: { name: string; message: string; secondary?: boolean }): void;
}

export type CommandCounts = Record<string, { messages: number; bytes: number }>;

export function addCommand(counts: CommandCounts, command: string, messages: number, bytes: number): void {
  const before = Object.hasOwn(counts, command) ? counts[command] : { messages: 0, bytes: 0 };
  counts[command] = { messages: before.messages + messages, bytes: before.bytes + bytes };
}

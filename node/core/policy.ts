import type { Random } from '../random/random.js';
import type { Params, ValuesOf } from './params.js';

/** A connection, as the node sees it. The same object stands for it while it lasts, so it can key a Map. */
export interface Peer {
  /** True when the peer dialled this node. The supernode's links are inbound, like any others. */
  readonly inbound: boolean;
}

/** A transaction, as the node sees it. The same object stands for it while it is remembered, so it can key a WeakMap. */
export interface Tx {
  readonly txid: string;
}

/** What a message of a policy's own holds. */
export interface OwnMessage {
  /** The transaction that it names. */
  readonly txid: string | undefined;
  /** The same, if the node holds it, in its mempool or on a stem. */
  readonly tx: Tx | undefined;
  readonly data: Uint8Array | undefined;
}

export interface Timer {
  cancel(): void;
}

/** All that a policy can see and do. Times are milliseconds of policy time. */
export interface PolicyNode {
  /** The peers that take announcements, in an order that means nothing. Read it afresh: peers come and go. */
  readonly peers: readonly Peer[];
  readonly random: Random;
  now(): number;
  after(delayMs: number, callback: () => void): Timer;
  /** Like `after`, but a chain of these does not add up lateness. A time in the past means at once. */
  at(timeMs: number, callback: () => void): Timer;

  /** Whether there is no point in announcing: the peer announced it or was told, or either of them is gone. */
  knows(peer: Peer, tx: Tx): boolean;
  /** Whether the transaction is in the mempool, and not just held on a stem. */
  has(tx: Tx): boolean;

  /** Sends an `inv`, now or after a delay, unless the peer knows by then. The transaction must be in the mempool. */
  announce(tx: Tx, peer: Peer, delayMs?: number): void;
  /** Sends one `inv` for all of these that the peer does not know. */
  announceBatch(txs: readonly Tx[], peer: Peer): void;
  /** Adds to the peer's queue of announcements, unless the peer knows. True if the queue was empty, and so needs a flush. */
  queue(tx: Tx, peer: Peer): boolean;
  /** Empties the peer's queue, for a flush. Returns those that the peer still does not know, in the order queued. */
  takeQueue(peer: Peer): Tx[];
  /** Calls `flush` after the delay, unless the peer has left by then, or knows all that is queued for it. */
  flushAfter(delayMs: number, peer: Peer, flush: (peer: Peer) => void): void;
  /** Whether the peer's queue has been taken since the transaction entered the mempool. */
  flushedSince(tx: Tx, peer: Peer): boolean;

  /** Sends a `getdata`, even for a transaction that the node has: as a decoy, for a peer that notes who does not ask. */
  request(tx: Tx, peer: Peer): void;
  /** Sends a message of the policy's own. It may name a transaction, by `tx` or by `txid`, and carry bytes. */
  send(peer: Peer, command: string, content?: Partial<OwnMessage>): void;
  /** Offers a stem transaction, as BIP 156 does. Returns false, and sends nothing, if this peer has had the offer. */
  offerStem(tx: Tx, peer: Peer, data?: Uint8Array): boolean;
  /** Sends a stem transaction unasked, as Clover does. */
  pushStem(tx: Tx, peer: Peer, data?: Uint8Array): void;
  /** Moves a stem transaction into the mempool, which calls `onTransaction`. Does nothing if it is there. */
  fluff(tx: Tx): void;

  /**
   * Offers it to a random server, over a new link that does not say who dialled. False if either of them is gone.
   * `onEnd` learns whether the server took it and confirmed that. A link lasts three minutes at most.
   */
  sendPrivately(tx: Tx, onEnd?: (isConfirmed: boolean) => void): boolean;

  /** Whether the link to this peer reconciles, as in BIP 330. */
  reconciles(peer: Peer): boolean;
  /** Leaves the announcement to a round of reconciliation. False if the link does not reconcile, or its set is full. */
  addToSet(tx: Tx, peer: Peer): boolean;
  /** Begins a round with a reconciling outbound peer. False with any other, or while one is open. `q` is BIP 330's. */
  requestSketch(peer: Peer, q?: number): boolean;

  /** Adds a line to what `--trace` prints. */
  log(text: string): void;
}

/** How one node reacts. Only `onTransaction` is needed. */
export interface Relay {
  /** A transaction entered the mempool. `from` is absent for the node's own, and for one that it fluffed. */
  onTransaction(tx: Tx, from: Peer | undefined): void;
  /** The node's wallet made a transaction, which is held as a stem. Without this hook it is fluffed at once. */
  onOwn?(tx: Tx): void;
  /** A stem transaction that is not in the mempool arrived, perhaps not for the first time. The default is to fluff. */
  onStem?(tx: Tx, from: Peer, data: Uint8Array | undefined): void;
  /** A message came whose command the node itself does not know. */
  onMessage?(command: string, message: OwnMessage, from: Peer): void;
  /** A peer announced a transaction, which the node may not have yet. */
  onAnnouncement?(tx: Tx, from: Peer): void;
  /** A peer came after the start. It is in `peers` by now. */
  onConnect?(peer: Peer): void;
  /** A peer left. It is out of `peers` by now. */
  onDisconnect?(peer: Peer): void;
  /** A reconciling inbound peer asked for a sketch, which `answer` sends. The default is to answer at once. */
  onSketchRequest?(peer: Peer, answer: () => void): void;

  /** How long to wait before asking this announcer. The default is not at all. */
  requestDelayMs?(announcer: Peer): number;
  /** Whom to ask, of the announcers whose wait is over. The default is the earliest. */
  chooseAnnouncer?(announcers: readonly Peer[]): Peer;
  /** How long to wait for an answer before asking the next announcer. The default is 60 s. */
  readonly requestTimeoutMs?: number;
  /** Whether to answer a `getdata` for a mempool transaction. The default is only if it was announced to this peer. */
  serves?(tx: Tx, peer: Peer): boolean;
}

/** What Earshot needs to know of a policy's timing. */
export interface Timing {
  /** The shortest typical delay. Real runs are judged against it. The default is 1 s. */
  readonly scaleMs?: number;
  /** Set it when announcements fall on multiples of a step after the broadcast. */
  readonly stepMs?: number;
  /** A transaction that no message has named for this long is given up. The default is 10 minutes. */
  readonly longestWaitMs?: number;
  /** Whether transactions leave each other alone, so that a run on sockets may send faster. The default is false. */
  readonly independent?: boolean;
}

/** The marked links are those of the kind `reconcile` in the graph. */
export const RECONCILED_LINKS = ['marked-links', 'all-links'] as const;

export interface Policy<P extends Params = Params> {
  readonly name: string;
  readonly params?: P;
  /** Set it when the policy tells inbound from outbound, so that nodes which dial nobody get a notice. */
  readonly needsOutbound?: boolean;
  /** Set it when the policy calls `sendPrivately`, so that its nodes are told where the servers are. */
  readonly needsAddresses?: boolean;
  /** Which of the links that its nodes dial reconcile, if the listener's policy has this key too. */
  reconciles?(params: ValuesOf<P>): (typeof RECONCILED_LINKS)[number];
  timing?(params: ValuesOf<P>): Timing;
  /** Called once per node, with its first peers connected. Keep the node's state in this function's variables. */
  start(node: PolicyNode, params: ValuesOf<P>): Relay;
}

/** Returns its argument, with the types of the parameters filled in. */
export function definePolicy<P extends Params = Record<never, never>>(policy: Policy<P>): Policy<P> {
  return policy;
}

/** A policy failed or broke a rule. The message says where, when that is known. */
export class PolicyError extends Error {
  override name = 'PolicyError';
}

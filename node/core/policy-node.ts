import type { Random } from '../random/random.js';
import { type InventoryItem, MSG_DANDELION_TX, MSG_TX, requestFor } from '../wire/messages.js';
import { commandProblem, copyOf, dataProblem, isTxid, ownMessage } from '../wire/own-message.js';
import { checkedDelay } from './downloads.js';
import type { Environment, Task } from './environment.js';
import { InvQueues } from './inv-queues.js';
import { Neighbour, NO_SLOT, type PeerTable } from './peer-table.js';
import { type OwnMessage, type Peer, PolicyError, type PolicyNode, type Relay, type Timer, type Tx } from './policy.js';
import { Reconciler } from './reconciler.js';
import { Flag, State, TxEntry } from './tx-entry.js';

/** Bitcoin Core cuts an inv here. */
const MAX_ITEMS_SENT = 1000;
const DEFAULT_Q = 0.25;
/** A policy that has sent a message of its own may be waiting for an answer, so it is not taken for idle this long. */
const ANSWER_WAIT_MS = 60_000;

/** The parts of the nodes that a policy acts through. As a task, it makes an announcement that was delayed. */
export interface NodesInside extends Task<TxEntry> {
  readonly world: Environment;
  readonly peers: PeerTable;
  /** That of the latest transaction to enter a mempool. */
  readonly sequence: number;
  announce(entry: TxEntry, slot: number): void;
  fluff(entry: TxEntry): void;
  hooksOf(node: number): Relay | undefined;
}

class PolicyTimer implements Timer, Task<undefined> {
  readonly #face: CheckedPolicyNode;
  #callback: (() => void) | undefined;

  constructor(
    face: CheckedPolicyNode,
    callback: () => void,
    readonly keepsTime: boolean,
  ) {
    this.#face = face;
    this.#callback = callback;
    face.pendingTimers++;
  }

  cancel(): void {
    if (this.#callback) this.#face.pendingTimers--;
    this.#callback = undefined;
  }

  fire(): void {
    const callback = this.#callback;
    this.cancel();
    if (!this.#face.stopped) callback?.();
  }
}

function entryOf(tx: Tx, method: string): TxEntry {
  if (TxEntry.is(tx)) return tx;
  throw new PolicyError(`${method} needs a transaction that a hook was given, but got ${describe(tx)}.`);
}

function slotOf(peer: Peer, method: string): number {
  if (Neighbour.is(peer)) return Neighbour.slotOf(peer);
  throw new PolicyError(`${method} needs one of node.peers, but got ${describe(peer)}.`);
}

function checkedData(data: Uint8Array | undefined, method: string): Uint8Array | undefined {
  const problem = dataProblem(data);
  if (problem) throw new PolicyError(`${method} ${problem}`);
  return copyOf(data);
}

function describe(value: unknown): string {
  if (Neighbour.is(value)) return 'a peer';
  if (TxEntry.is(value)) return 'a transaction';
  return typeof value === 'object' && value !== null ? 'another object' : String(value);
}

/** The face that a node shows to its policy, from a start to a stop. It checks every call, since policies are users' code. */
export class CheckedPolicyNode implements PolicyNode {
  /** The policy's timers that have neither fired nor been cancelled. */
  pendingTimers = 0;
  stopped = false;
  readonly random: Random;
  readonly #nodes: NodesInside;
  readonly #node: number;
  #reconciler: Reconciler | undefined;
  #queues: InvQueues | undefined;
  #offeredData: WeakMap<TxEntry, Map<number, Uint8Array | undefined>> | undefined;
  #lastSentMs: number | undefined;

  constructor(nodes: NodesInside, node: number, random: Random) {
    this.random = random;
    this.#nodes = nodes;
    this.#node = node;
  }

  get peers(): readonly Peer[] {
    return this.#nodes.peers.listOf(this.#node);
  }

  get reconciler(): Reconciler {
    this.#reconciler ??= new Reconciler(this.#nodes.world, this.#node, this, () => this.#nodes.hooksOf(this.#node));
    return this.#reconciler;
  }

  now(): number {
    return this.#nodes.world.clock.now();
  }

  after(delayMs: number, callback: () => void): Timer {
    return this.#timer(this.now() + checkedDelay(delayMs, 'after'), callback, false);
  }

  at(timeMs: number, callback: () => void): Timer {
    if (!Number.isFinite(timeMs)) throw new PolicyError(`at needs a time in milliseconds, but got ${timeMs}.`);
    return this.#timer(timeMs, callback, true);
  }

  #timer(timeMs: number, callback: () => void, keepsTime: boolean): Timer {
    if (typeof callback !== 'function') throw new PolicyError('A timer needs a function as its second argument.');
    const timer = new PolicyTimer(this, callback, keepsTime);
    this.#nodes.world.clock.schedule(timeMs, timer, undefined, 0);
    return timer;
  }

  knows(peer: Peer, tx: Tx): boolean {
    const slot = slotOf(peer, 'knows');
    const entry = entryOf(tx, 'knows');
    return slot < 0 || entry.state === State.Forgotten || (entry.flagsOf(slot) & Flag.Knows) !== 0;
  }

  has(tx: Tx): boolean {
    return entryOf(tx, 'has').state === State.Mempool;
  }

  announce(tx: Tx, peer: Peer, delayMs = 0): void {
    const entry = entryOf(tx, 'announce');
    const slot = this.#slotToTell(entry, peer, 'announce');
    checkedDelay(delayMs, 'announce');
    if (slot < 0) return;
    if (delayMs === 0) this.#nodes.announce(entry, slot);
    else {
      const flags = entry.addFlags(slot, Flag.Scheduled);
      const { clock } = this.#nodes.world;
      // Latecomers may follow each other in a slot, so only for them must the timer keep the peer itself.
      const task = flags & Flag.Latecomer ? this.#announcerTo(peer) : this.#nodes;
      clock.schedule(clock.now() + delayMs, task, entry, slot);
    }
  }

  announceBatch(txs: readonly Tx[], peer: Peer): void {
    if (txs.length === 0) return;
    if (txs.length === 1) {
      // The common case needs no message of its own.
      const entry = entryOf(txs[0], 'announceBatch');
      const slot = this.#slotToTell(entry, peer, 'announceBatch');
      if (slot >= 0) this.#nodes.announce(entry, slot);
      return;
    }
    const items: InventoryItem[] = [];
    for (const tx of txs) {
      const entry = entryOf(tx, 'announceBatch');
      const slot = this.#slotToTell(entry, peer, 'announceBatch');
      if (slot < 0) continue;
      entry.addFlags(slot, Flag.Knows | Flag.Announced);
      items.push({ type: MSG_TX, txid: entry.txid });
    }
    for (let first = 0; first < items.length; first += MAX_ITEMS_SENT) {
      this.#nodes.world.send(this.#node, Neighbour.slotOf(peer), {
        command: 'inv',
        items: items.slice(first, first + MAX_ITEMS_SENT),
      });
    }
  }

  queue(tx: Tx, peer: Peer): boolean {
    const entry = entryOf(tx, 'queue');
    const slot = this.#slotToTell(entry, peer, 'queue');
    return slot >= 0 && this.#ownQueues().add(entry, slot);
  }

  takeQueue(peer: Peer): Tx[] {
    const slot = slotOf(peer, 'takeQueue');
    return slot < 0 ? [] : this.#ownQueues().take(slot);
  }

  flushAfter(delayMs: number, peer: Peer, flush: (peer: Peer) => void): void {
    const dueMs = this.now() + checkedDelay(delayMs, 'flushAfter');
    const slot = slotOf(peer, 'flushAfter');
    if (typeof flush !== 'function') throw new PolicyError('flushAfter needs a function as its third argument.');
    if (slot < 0) return;
    const queues = this.#ownQueues();
    queues.pendingFlushes++;
    this.#nodes.world.clock.schedule(dueMs, queues, flush, queues.ticketFor(slot));
  }

  flushedSince(tx: Tx, peer: Peer): boolean {
    const entry = entryOf(tx, 'flushedSince');
    return (
      entry.state === State.Mempool && entry.sequence <= (this.#queues?.takenAt(slotOf(peer, 'flushedSince')) ?? 0)
    );
  }

  request(tx: Tx, peer: Peer): void {
    const entry = entryOf(tx, 'request');
    const slot = slotOf(peer, 'request');
    if (slot >= 0 && entry.state !== State.Forgotten) this.#nodes.world.send(this.#node, slot, requestFor(entry.txid));
  }

  send(peer: Peer, command: string, content: Partial<OwnMessage> = {}): void {
    const slot = slotOf(peer, 'send');
    const problem = commandProblem(command);
    if (problem) throw new PolicyError(`send ${problem}`);
    const { tx, txid = tx && entryOf(tx, 'send').txid, data, ...others } = content ?? {};
    const isBare = typeof content !== 'object' || TxEntry.is(content) || content instanceof Uint8Array;
    if (isBare || Object.keys(others).length > 0 || !(txid === undefined || isTxid(txid))) {
      throw new PolicyError(
        'send takes { tx, data } as its third argument, or { txid, data }. Put all else into data.',
      );
    }
    const message = ownMessage(command, txid, checkedData(data, 'send'));
    if (slot < 0) return;
    this.#lastSentMs = this.now();
    this.#nodes.world.send(this.#node, slot, message);
  }

  offerStem(tx: Tx, peer: Peer, given?: Uint8Array): boolean {
    const entry = this.#held(tx, 'offerStem');
    const slot = slotOf(peer, 'offerStem');
    const data = checkedData(given, 'offerStem');
    if (!entry || slot < 0 || entry.flagsOf(slot) & Flag.StemOffered) return false;
    entry.addFlags(slot, Flag.StemOffered);
    if (data) this.#offeredData ??= new WeakMap();
    this.#offeredData?.set(entry, (this.#offeredData.get(entry) ?? new Map()).set(slot, data));
    this.#nodes.world.send(this.#node, slot, { command: 'inv', items: [{ type: MSG_DANDELION_TX, txid: entry.txid }] });
    return true;
  }

  pushStem(tx: Tx, peer: Peer, given?: Uint8Array): void {
    const transaction = this.#held(tx, 'pushStem')?.transaction;
    const slot = slotOf(peer, 'pushStem');
    const data = checkedData(given, 'pushStem');
    if (slot >= 0 && transaction)
      this.#nodes.world.send(this.#node, slot, { command: 'proxytx', tx: transaction, data });
  }

  fluff(tx: Tx): void {
    const entry = this.#held(tx, 'fluff');
    if (entry?.state === State.Stem) this.#nodes.fluff(entry);
  }

  sendPrivately(tx: Tx, onEnd?: (isConfirmed: boolean) => void): boolean {
    const transaction = this.#held(tx, 'sendPrivately')?.transaction;
    const ended = (isConfirmed: boolean): void => (this.stopped ? undefined : onEnd?.(isConfirmed));
    const sent = transaction !== undefined && this.#nodes.world.dialPrivately?.(this.#node, transaction, ended);
    if (sent !== undefined) return sent;
    throw new PolicyError(
      'sendPrivately needs the list of servers, which only a run on a finite graph gives, to a policy with needsAddresses: true.',
    );
  }

  reconciles(peer: Peer): boolean {
    return slotOf(peer, 'reconciles') >= 0 && this.reconciler.linkTo(peer) !== null;
  }

  addToSet(tx: Tx, peer: Peer): boolean {
    const entry = entryOf(tx, 'addToSet');
    const slot = this.#slotToTell(entry, peer, 'addToSet');
    const link = this.reconciler.linkTo(peer);
    if (!link || slot < 0) return link !== null;
    if (!link.add(entry)) return false;
    entry.addFlags(slot, Flag.Scheduled);
    return true;
  }

  requestSketch(peer: Peer, q = DEFAULT_Q): boolean {
    if (!(q >= 0 && q <= 1)) throw new PolicyError(`requestSketch needs a q from 0 to 1, but got ${describe(q)}.`);
    return slotOf(peer, 'requestSketch') >= 0 && (this.reconciler.linkTo(peer)?.request(q, this.now()) ?? false);
  }

  log(text: string): void {
    this.#nodes.world.onLog?.(this.#node, String(text));
  }

  /** A peer has left this slot. */
  vacated(slot: number): void {
    this.#queues?.vacated(slot);
  }

  stop(): void {
    this.stopped = true;
    if (this.#queues) this.#queues.stopped = true;
  }

  /** The bytes that go with a stem, once the peer in this slot asks for it. */
  offeredData(entry: TxEntry, slot: number): Uint8Array | undefined {
    return this.#offeredData?.get(entry)?.get(slot);
  }

  /** Whether the policy may yet act without hearing more of a transaction. Its timers do not say what they are for. */
  get mayAct(): boolean {
    if (this.pendingTimers > 0 || this.#queues?.pendingFlushes) return true;
    return this.#lastSentMs !== undefined && this.now() < this.#lastSentMs + ANSWER_WAIT_MS;
  }

  #ownQueues(): InvQueues {
    this.#queues ??= new InvQueues(this.#nodes, this.#node);
    return this.#queues;
  }

  #announcerTo(peer: Peer): Task<TxEntry> {
    return { fire: (entry) => this.announce(entry, peer) };
  }

  /** Nothing when the transaction has been forgotten, which a policy cannot foresee and so is no mistake. */
  #held(tx: Tx, method: string): TxEntry | undefined {
    const entry = entryOf(tx, method);
    if (entry.state === State.Wanted)
      throw new PolicyError(`${method} was given a transaction that has not arrived yet.`);
    return entry.state === State.Forgotten ? undefined : entry;
  }

  /** The peer's slot, or `NO_SLOT` when there is no point in announcing to it. */
  #slotToTell(entry: TxEntry, peer: Peer, method: string): number {
    const slot = slotOf(peer, method);
    if (slot >= 0 && !(entry.flagsToAnnounce(slot) & Flag.Knows)) return slot;
    if (entry.state >= State.Mempool) return NO_SLOT;
    throw new PolicyError(`${method} was given a transaction that is not in the mempool. Call node.fluff(tx) first.`);
  }
}

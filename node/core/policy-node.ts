import type { Random } from '../random/random.js';
import { type InventoryItem, MSG_DANDELION_TX, MSG_TX } from '../wire/messages.js';
import { checkedDelay } from './downloads.js';
import type { Environment, Life, Task } from './environment.js';
import { type Peer, PolicyError, type PolicyNode, type Timer, type Tx } from './policy.js';
import { ANNOUNCED, KNOWS, Neighbour, SCHEDULED, STEM_OFFERED, TxEntry } from './tx-entry.js';

/** Bitcoin Core cuts an inv here. */
const MAX_ITEMS_SENT = 1000;

/** The parts of a node that its policy acts through. */
export interface NodeInside extends Life {
  readonly environment: Environment;
  readonly peers: readonly Neighbour[];
  /** The policy's timers that have neither fired nor been cancelled. */
  pendingTimers: number;
  fluff(entry: TxEntry): void;
}

class PolicyTimer implements Timer {
  static readonly task: Task<PolicyTimer> = {
    fire(timer, life) {
      if (life !== timer.#node.life) return;
      const callback = timer.#callback;
      timer.cancel();
      callback?.();
    },
  };

  readonly #node: NodeInside;
  #callback: (() => void) | undefined;

  constructor(node: NodeInside, callback: () => void) {
    this.#node = node;
    this.#callback = callback;
    node.pendingTimers++;
  }

  cancel(): void {
    if (this.#callback) this.#node.pendingTimers--;
    this.#callback = undefined;
  }
}

function entryOf(tx: Tx, method: string): TxEntry {
  if (tx instanceof TxEntry) return tx;
  throw new PolicyError(`${method} needs a transaction that a hook was given, but got ${describe(tx)}.`);
}

function slotOf(peer: Peer, method: string): number {
  if (peer instanceof Neighbour) return Neighbour.slotOf(peer);
  throw new PolicyError(`${method} needs one of node.peers, but got ${describe(peer)}.`);
}

function describe(value: unknown): string {
  if (value instanceof Neighbour) return 'a peer';
  if (value instanceof TxEntry) return 'a transaction';
  return typeof value === 'object' && value !== null ? 'another object' : String(value);
}

/** The face that a node shows to its policy. It checks every call, since policies are users' code. */
export class CheckedPolicyNode implements PolicyNode {
  readonly #node: NodeInside;

  constructor(node: NodeInside) {
    this.#node = node;
  }

  get peers(): readonly Peer[] {
    return this.#node.peers;
  }

  get random(): Random {
    return this.#node.environment.random;
  }

  now(): number {
    return this.#node.environment.clock.now();
  }

  after(delayMs: number, callback: () => void): Timer {
    return this.at(this.now() + checkedDelay(delayMs, 'after'), callback);
  }

  at(timeMs: number, callback: () => void): Timer {
    if (!Number.isFinite(timeMs)) throw new PolicyError(`at needs a time in milliseconds, but got ${timeMs}.`);
    if (typeof callback !== 'function') throw new PolicyError('A timer needs a function as its second argument.');
    const timer = new PolicyTimer(this.#node, callback);
    this.#node.environment.clock.schedule(timeMs, PolicyTimer.task, timer, this.#node.life);
    return timer;
  }

  knows(peer: Peer, tx: Tx): boolean {
    const slot = slotOf(peer, 'knows');
    const entry = entryOf(tx, 'knows');
    return slot < 0 || entry.state === 'forgotten' || (entry.flagsOf(slot) & KNOWS) !== 0;
  }

  has(tx: Tx): boolean {
    return entryOf(tx, 'has').state === 'mempool';
  }

  announce(tx: Tx, peer: Peer, delayMs = 0): void {
    const entry = entryOf(tx, 'announce');
    const slot = this.#slotToTell(entry, peer, 'announce');
    checkedDelay(delayMs, 'announce');
    if (slot < 0) return;
    if (delayMs === 0) entry.announceTo(peer, slot);
    else {
      entry.addFlags(slot, SCHEDULED);
      const { clock } = this.#node.environment;
      clock.schedule(clock.now() + delayMs, entry, peer as Neighbour, slot);
    }
  }

  announceBatch(txs: readonly Tx[], peer: Peer): void {
    const items: InventoryItem[] = [];
    for (const tx of txs) {
      const entry = entryOf(tx, 'announceBatch');
      const slot = this.#slotToTell(entry, peer, 'announceBatch');
      if (slot < 0) continue;
      entry.addFlags(slot, KNOWS | ANNOUNCED);
      items.push({ type: MSG_TX, txid: entry.txid });
    }
    for (let first = 0; first < items.length; first += MAX_ITEMS_SENT) {
      Neighbour.linkOf(peer).send({ command: 'inv', items: items.slice(first, first + MAX_ITEMS_SENT) });
    }
  }

  offerStem(tx: Tx, peer: Peer): boolean {
    const entry = this.#held(tx, 'offerStem');
    const slot = slotOf(peer, 'offerStem');
    if (!entry || slot < 0 || entry.flagsOf(slot) & STEM_OFFERED) return false;
    entry.addFlags(slot, STEM_OFFERED);
    Neighbour.linkOf(peer).send({ command: 'inv', items: [{ type: MSG_DANDELION_TX, txid: entry.txid }] });
    return true;
  }

  pushStem(tx: Tx, peer: Peer): void {
    const transaction = this.#held(tx, 'pushStem')?.transaction;
    if (slotOf(peer, 'pushStem') < 0 || !transaction) return;
    Neighbour.linkOf(peer).send({ command: 'proxytx', tx: transaction });
  }

  fluff(tx: Tx): void {
    const entry = this.#held(tx, 'fluff');
    if (entry?.state === 'stem') this.#node.fluff(entry);
  }

  log(text: string): void {
    this.#node.environment.onLog(String(text));
  }

  /** Nothing when the transaction has been forgotten, which a policy cannot foresee and so is no mistake. */
  #held(tx: Tx, method: string): TxEntry | undefined {
    const entry = entryOf(tx, method);
    if (entry.state === 'wanted') throw new PolicyError(`${method} was given a transaction that has not arrived yet.`);
    return entry.state === 'forgotten' ? undefined : entry;
  }

  /** The peer's slot, or -1 when there is no point in announcing to it. */
  #slotToTell(entry: TxEntry, peer: Peer, method: string): number {
    const slot = slotOf(peer, method);
    if (entry.state === 'mempool') return slot < 0 || entry.flagsOf(slot) & KNOWS ? -1 : slot;
    if (entry.state === 'forgotten') return -1;
    throw new PolicyError(`${method} was given a transaction that is not in the mempool. Call node.fluff(tx) first.`);
  }
}

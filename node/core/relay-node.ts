import type { Random } from '../random.js';
import {
  type InventoryItem,
  type Link,
  type Message,
  MSG_DANDELION_TX,
  MSG_TX,
  MSG_WITNESS_TX,
  type Transaction,
} from '../wire/messages.js';
import { Downloads } from './downloads.js';
import type { Environment } from './environment.js';
import { type Holding, Neighbour } from './holding.js';
import { Holdings } from './holdings.js';
import { ANNOUNCED, KNOWS, LATECOMER, SCHEDULED, STEM_OFFERED, STEM_REQUESTED } from './marks.js';
import type { PolicyNode, Relay } from './policy.js';
import { CheckedPolicyNode, type NodeInside } from './policy-node.js';

/** A policy with its parameters filled in. */
export type StartPolicy = (node: PolicyNode) => Relay;

/**
 * Transaction relay between peers that have finished their handshake. It does no I/O.
 *
 * - A transaction is never announced to a peer that announced it, nor twice to one peer.
 * - Unless the policy says otherwise, only what was announced to a peer is served to it.
 * - Nothing that a peer sends makes the node throw, or grow without bound.
 */
export class RelayNode implements NodeInside {
  life = 0;
  /** The hooks of the policy that is running, if one is. */
  hooks: Relay | undefined = undefined;
  readonly #holdings = new Holdings();
  #relaysOthers = true;
  pendingTimers = 0;
  readonly environment: Environment;
  readonly peers: Neighbour[] = [];
  readonly #downloads: Downloads;
  readonly #face = new CheckedPolicyNode(this);
  readonly #order: Random;
  readonly #bySlot: (Neighbour | undefined)[] = [];
  readonly #freeSlots: number[] = [];

  /** `order` shuffles the peers, so that a policy cannot tell the supernode by its having come last. */
  constructor(environment: Environment, order: Random) {
    this.environment = environment;
    this.#order = order;
    this.#downloads = new Downloads(environment.clock, this.#holdings, this);
  }

  /** Begins afresh under a policy. With `relaysOthers` off, others' transactions are fetched and go no further. */
  start(policy: StartPolicy, relaysOthers = true): void {
    this.stop();
    this.#relaysOthers = relaysOthers;
    this.hooks = policy(this.#face);
  }

  /** Forgets every transaction and timer. The peers stay. */
  stop(): void {
    this.life++;
    this.pendingTimers = 0;
    this.hooks = undefined;
    this.#holdings.clear();
  }

  /** `takesAnnouncements` is the relay flag of the peer's version message. */
  addPeer(link: Link, inbound: boolean, takesAnnouncements = true): Neighbour {
    const slot = this.#freeSlots.pop() ?? this.#bySlot.length;
    const peer = new Neighbour(link, inbound, slot);
    this.#bySlot[slot] = takesAnnouncements ? peer : undefined;
    this.#holdings.resetSlot(slot, LATECOMER);
    if (takesAnnouncements) {
      const place = this.#order.integer(this.peers.length + 1);
      this.peers.push(place < this.peers.length ? this.peers[place] : peer);
      this.peers[place] = peer;
      this.hooks?.onConnect?.(peer);
    }
    return peer;
  }

  removePeer(peer: Neighbour): void {
    const slot = Neighbour.slotOf(peer);
    if (slot < 0) return;
    const listed = this.#bySlot[slot] !== undefined;
    if (listed) this.peers.splice(this.peers.indexOf(peer), 1);
    Neighbour.retire(peer);
    this.#bySlot[slot] = undefined;
    for (const holding of this.#holdings.all()) this.#downloads.failed(holding, peer);
    this.#holdings.resetSlot(slot, 0);
    this.#freeSlots.push(slot);
    if (listed) this.hooks?.onDisconnect?.(peer);
  }

  /** Sends a transaction of the node's own. */
  broadcast(transaction: Transaction): void {
    const relay = this.hooks;
    const holding = this.#holdings.obtain(transaction.txid);
    if (!relay || holding.transaction) return;
    holding.own = true;
    this.#holdings.store(holding, transaction);
    if (relay.onOwn) {
      holding.state = 'stem';
      this.environment.onReceipt(holding.txid, undefined, true);
      relay.onOwn(holding);
    } else this.fluff(holding);
  }

  receive(peer: Neighbour, message: Message): void {
    const relay = this.hooks;
    const slot = Neighbour.slotOf(peer);
    if (!relay || slot < 0) return;
    switch (message.command) {
      case 'inv':
        for (const { type, txid } of message.items) {
          if (type === MSG_TX) this.#heard(relay, txid, peer, slot);
          else if (type === MSG_DANDELION_TX) this.#heardStem(txid, peer, slot);
        }
        break;
      case 'getdata':
        if (this.#bySlot[slot]) this.#serve(relay, message.items, peer, slot);
        break;
      case 'notfound':
        for (const { txid } of message.items) {
          const holding = this.#holdings.get(txid);
          if (holding?.requestedFrom === peer) this.#downloads.failed(holding, peer);
        }
        break;
      case 'tx': {
        const holding = this.#holdings.obtain(message.tx.txid);
        holding.mark(slot, KNOWS);
        this.#holdings.store(holding, message.tx);
        if (holding.state !== 'mempool') this.#admit(holding, peer);
        break;
      }
      case 'dandeliontx':
      case 'proxytx':
        this.#receivedStem(relay, message.tx, peer);
        break;
    }
  }

  forget(txid: string): void {
    const holding = this.#holdings.get(txid);
    if (holding) this.#holdings.forget(holding);
  }

  /** Whether the node may yet send something about this transaction without hearing more. */
  isBusyWith(txid: string): boolean {
    const holding = this.#holdings.get(txid);
    if (!holding || !this.hooks) return false;
    if (holding.requestedFrom || holding.waiting?.length) return true;
    // A policy's timers do not say what they are for, so any of them may be for this transaction.
    const mayAct = this.pendingTimers > 0 && holding.state !== 'wanted' && this.#relays(holding);
    if (mayAct && holding.state === 'stem') return true;
    for (let slot = 0; slot < this.#bySlot.length; slot++) {
      const marks = holding.marksOf(slot);
      if (marks & KNOWS || !this.#bySlot[slot]) continue;
      if (marks & SCHEDULED || (mayAct && !(marks & LATECOMER))) return true;
    }
    return false;
  }

  fluff(holding: Holding): void {
    this.#admit(holding, undefined);
  }

  #relays(holding: Holding): boolean {
    return holding.own || this.#relaysOthers;
  }

  #admit(holding: Holding, from: Neighbour | undefined): void {
    holding.state = 'mempool';
    holding.requestedFrom = undefined;
    holding.waiting = undefined;
    this.environment.onReceipt(holding.txid, from && Neighbour.linkOf(from), false);
    if (this.#relays(holding)) this.hooks?.onTransaction(holding, from);
  }

  #heard(relay: Relay, txid: string, peer: Neighbour, slot: number): void {
    const holding = this.#holdings.announcedBy(txid, slot);
    if (!holding) return;
    const repeated = holding.marksOf(slot) & KNOWS;
    holding.mark(slot, KNOWS);
    if (relay.onAnnouncement && this.#relays(holding)) relay.onAnnouncement(holding, peer);
    // One that is only on the stem is fetched again, so as not to show that it passed through here (BIP 156).
    if (!repeated && holding.state !== 'mempool') this.#downloads.announced(holding, peer);
  }

  /** Stem offers are remembered per link, so a stem that comes round again is fetched again. */
  #heardStem(txid: string, peer: Neighbour, slot: number): void {
    const holding = this.#holdings.announcedBy(txid, slot);
    if (!holding || holding.state === 'mempool' || holding.marksOf(slot) & STEM_REQUESTED) return;
    holding.mark(slot, STEM_REQUESTED);
    Neighbour.linkOf(peer).send({ command: 'getdata', items: [{ type: MSG_DANDELION_TX, txid }] });
  }

  #receivedStem(relay: Relay, transaction: Transaction, peer: Neighbour): void {
    const holding = this.#holdings.obtain(transaction.txid);
    if (holding.state === 'mempool') return;
    holding.state = 'stem';
    this.#holdings.store(holding, transaction);
    this.environment.onReceipt(holding.txid, Neighbour.linkOf(peer), true);
    if (!this.#relaysOthers) return;
    if (relay.onStem) relay.onStem(holding, peer);
    else this.fluff(holding);
  }

  #serve(relay: Relay, items: readonly InventoryItem[], peer: Neighbour, slot: number): void {
    const link = Neighbour.linkOf(peer);
    let missing: InventoryItem[] | undefined;
    for (const item of items) {
      const stem = item.type === MSG_DANDELION_TX;
      if (!stem && item.type !== MSG_TX && item.type !== MSG_WITNESS_TX) continue;
      const holding = this.#holdings.get(item.txid);
      const tx = holding?.transaction;
      if (tx && stem && holding.marksOf(slot) & STEM_OFFERED) link.send({ command: 'dandeliontx', tx });
      else if (tx && !stem && this.#serves(relay, holding, peer, slot)) link.send({ command: 'tx', tx });
      else {
        missing ??= [];
        missing.push(item);
      }
    }
    if (missing) link.send({ command: 'notfound', items: missing });
  }

  #serves(relay: Relay, holding: Holding, peer: Neighbour, slot: number): boolean {
    if (holding.state !== 'mempool' || !this.#relays(holding)) return false;
    return relay.serves ? relay.serves(holding, peer) : (holding.marksOf(slot) & ANNOUNCED) !== 0;
  }
}

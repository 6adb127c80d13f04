import type { Random } from '../random/random.js';
import type { InventoryItem, Link, Message, Transaction } from '../wire/messages.js';
import { MSG_DANDELION_TX, MSG_TX, MSG_WITNESS_TX } from '../wire/messages.js';
import { Downloads } from './downloads.js';
import type { Environment } from './environment.js';
import type { PolicyNode, Relay } from './policy.js';
import { CheckedPolicyNode, type NodeInside } from './policy-node.js';
import type { TxEntry } from './tx-entry.js';
import { ANNOUNCED, KNOWS, LATECOMER, Neighbour, SCHEDULED, STEM_OFFERED, STEM_REQUESTED } from './tx-entry.js';
import { TxStore } from './tx-store.js';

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
  readonly #txStore = new TxStore();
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
    this.#downloads = new Downloads(environment.clock, this.#txStore, this);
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
    this.#txStore.clear();
  }

  /** `takesAnnouncements` is the relay flag of the peer's version message. */
  addPeer(link: Link, inbound: boolean, takesAnnouncements = true): Neighbour {
    const slot = this.#freeSlots.pop() ?? this.#bySlot.length;
    const peer = new Neighbour(link, inbound, slot);
    this.#bySlot[slot] = takesAnnouncements ? peer : undefined;
    this.#txStore.resetSlot(slot, LATECOMER);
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
    for (const entry of this.#txStore.all()) this.#downloads.failed(entry, peer);
    this.#txStore.resetSlot(slot, 0);
    this.#freeSlots.push(slot);
    if (listed) this.hooks?.onDisconnect?.(peer);
  }

  /** Sends a transaction of the node's own. */
  broadcast(transaction: Transaction): void {
    const relay = this.hooks;
    const entry = this.#txStore.obtain(transaction.txid);
    if (!relay || entry.transaction) return;
    entry.own = true;
    this.#txStore.store(entry, transaction);
    if (relay.onOwn) {
      entry.state = 'stem';
      this.environment.onReceipt(entry.txid, undefined, true);
      relay.onOwn(entry);
    } else this.fluff(entry);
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
          const entry = this.#txStore.get(txid);
          if (entry?.requestedFrom === peer) this.#downloads.failed(entry, peer);
        }
        break;
      case 'tx': {
        const entry = this.#txStore.obtain(message.tx.txid);
        entry.addFlags(slot, KNOWS);
        this.#txStore.store(entry, message.tx);
        if (entry.state !== 'mempool') this.#admit(entry, peer);
        break;
      }
      case 'dandeliontx':
      case 'proxytx':
        this.#receivedStem(relay, message.tx, peer);
        break;
    }
  }

  forget(txid: string): void {
    const entry = this.#txStore.get(txid);
    if (entry) this.#txStore.forget(entry);
  }

  /** Whether the node may yet send something about this transaction without hearing more. */
  isBusyWith(txid: string): boolean {
    const entry = this.#txStore.get(txid);
    if (!entry || !this.hooks) return false;
    if (entry.requestedFrom || entry.waiting?.length) return true;
    // A policy's timers do not say what they are for, so any of them may be for this transaction.
    const mayAct = this.pendingTimers > 0 && entry.state !== 'wanted' && this.#relays(entry);
    if (mayAct && entry.state === 'stem') return true;
    for (let slot = 0; slot < this.#bySlot.length; slot++) {
      const flags = entry.flagsOf(slot);
      if (flags & KNOWS || !this.#bySlot[slot]) continue;
      if (flags & SCHEDULED || (mayAct && !(flags & LATECOMER))) return true;
    }
    return false;
  }

  fluff(entry: TxEntry): void {
    this.#admit(entry, undefined);
  }

  #relays(entry: TxEntry): boolean {
    return entry.own || this.#relaysOthers;
  }

  #admit(entry: TxEntry, from: Neighbour | undefined): void {
    entry.state = 'mempool';
    entry.requestedFrom = undefined;
    entry.waiting = undefined;
    this.environment.onReceipt(entry.txid, from && Neighbour.linkOf(from), false);
    if (this.#relays(entry)) this.hooks?.onTransaction(entry, from);
  }

  #heard(relay: Relay, txid: string, peer: Neighbour, slot: number): void {
    const entry = this.#txStore.announcedBy(txid, slot);
    if (!entry) return;
    const repeated = entry.flagsOf(slot) & KNOWS;
    entry.addFlags(slot, KNOWS);
    if (relay.onAnnouncement && this.#relays(entry)) relay.onAnnouncement(entry, peer);
    // One that is only on the stem is fetched again, so as not to show that it passed through here (BIP 156).
    if (!repeated && entry.state !== 'mempool') this.#downloads.announced(entry, peer);
  }

  /** Stem offers are remembered per link, so a stem that comes round again is fetched again. */
  #heardStem(txid: string, peer: Neighbour, slot: number): void {
    const entry = this.#txStore.announcedBy(txid, slot);
    if (!entry || entry.state === 'mempool' || entry.flagsOf(slot) & STEM_REQUESTED) return;
    entry.addFlags(slot, STEM_REQUESTED);
    Neighbour.linkOf(peer).send({ command: 'getdata', items: [{ type: MSG_DANDELION_TX, txid }] });
  }

  #receivedStem(relay: Relay, transaction: Transaction, peer: Neighbour): void {
    const entry = this.#txStore.obtain(transaction.txid);
    if (entry.state === 'mempool') return;
    entry.state = 'stem';
    this.#txStore.store(entry, transaction);
    this.environment.onReceipt(entry.txid, Neighbour.linkOf(peer), true);
    if (!this.#relaysOthers) return;
    if (relay.onStem) relay.onStem(entry, peer);
    else this.fluff(entry);
  }

  #serve(relay: Relay, items: readonly InventoryItem[], peer: Neighbour, slot: number): void {
    const link = Neighbour.linkOf(peer);
    let missing: InventoryItem[] | undefined;
    for (const item of items) {
      const stem = item.type === MSG_DANDELION_TX;
      if (!stem && item.type !== MSG_TX && item.type !== MSG_WITNESS_TX) continue;
      const entry = this.#txStore.get(item.txid);
      const tx = entry?.transaction;
      if (tx && stem && entry.flagsOf(slot) & STEM_OFFERED) link.send({ command: 'dandeliontx', tx });
      else if (tx && !stem && this.#serves(relay, entry, peer, slot)) link.send({ command: 'tx', tx });
      else {
        missing ??= [];
        missing.push(item);
      }
    }
    if (missing) link.send({ command: 'notfound', items: missing });
  }

  #serves(relay: Relay, entry: TxEntry, peer: Neighbour, slot: number): boolean {
    if (entry.state !== 'mempool' || !this.#relays(entry)) return false;
    return relay.serves ? relay.serves(entry, peer) : (entry.flagsOf(slot) & ANNOUNCED) !== 0;
  }
}

import type { Random } from '../random/random.js';
import type { InventoryItem, Message, Transaction, TransactionMessage, UnknownMessage } from '../wire/messages.js';
import { announcementOf, MSG_DANDELION_TX, MSG_TX, MSG_WITNESS_TX } from '../wire/messages.js';
import { copyOf, readOwnMessage } from '../wire/own-message.js';
import { Downloads } from './downloads.js';
import type { Environment } from './environment.js';
import { lengthened } from './lengthened.js';
import { Audience, type Neighbour, NO_SLOT, PeerTable } from './peer-table.js';
import type { PolicyNode, Relay } from './policy.js';
import { CheckedPolicyNode, type NodesInside } from './policy-node.js';
import { Flag, State, TxEntry } from './tx-entry.js';
import { TxStore } from './tx-store.js';

/** A policy with its parameters filled in. */
export type StartPolicy = (node: PolicyNode) => Relay;

/** What is asked of a node at every message, kept apart so that its hooks need not be fetched from memory. */
enum Mode {
  Running = 1,
  RelaysOthers = 2,
  HasOnAnnouncement = 4,
}

/**
 * Transaction relay between peers that have finished their handshake, for one node or a whole network. It does no I/O.
 * A node is a number, and knows a peer by its slot. Nodes share these tables for speed, and never read each other's rows.
 *
 * - A transaction is never announced to a peer that announced it, nor twice to one peer.
 * - Unless the policy says otherwise, only what was announced to a peer is served to it.
 * - Nothing that a peer sends makes a node throw, or grow without bound.
 */
export class Nodes implements NodesInside {
  readonly world: Environment;
  readonly peers = new PeerTable();
  sequence = 0;
  readonly #txStore = new TxStore(this.peers);
  readonly #downloads: Downloads;
  // Per node. A stopped node has the mode 0, no `Relay` and no `CheckedPolicyNode`.
  #modes = new Uint8Array(0);
  readonly #hooks: (Relay | undefined)[] = [];
  readonly #faces: (CheckedPolicyNode | undefined)[] = [];

  constructor(world: Environment) {
    this.world = world;
    this.#downloads = new Downloads(world, this.peers, this.#txStore, this.#hooks);
  }

  get size(): number {
    return this.#faces.length;
  }

  /** Adds nodes, with no slots yet, until there are so many. */
  extendTo(size: number): void {
    this.#modes = lengthened(this.#modes, size);
    for (let node = this.size; node < size; node++) {
      this.peers.addNode();
      this.#txStore.addNode();
      this.#downloads.reset(node);
      this.#hooks.push(undefined);
      this.#faces.push(undefined);
    }
  }

  isRunning(node: number): boolean {
    return this.#modes[node] !== 0;
  }

  /** Begins afresh under a policy. With `relaysOthers` off, others' transactions are fetched and go no further. */
  start(node: number, policy: StartPolicy, random: Random, relaysOthers: boolean): void {
    this.stop(node);
    const face = new CheckedPolicyNode(this, node, random);
    const hooks = policy(face);
    this.#faces[node] = face;
    this.#hooks[node] = hooks;
    this.#modes[node] =
      Mode.Running | (relaysOthers ? Mode.RelaysOthers : 0) | (hooks.onAnnouncement ? Mode.HasOnAnnouncement : 0);
  }

  /** Forgets every transaction and timer. The peers stay. */
  stop(node: number): void {
    const face = this.#faces[node];
    if (!face) return;
    face.stop();
    this.#modes[node] = 0;
    this.#hooks[node] = this.#faces[node] = undefined;
    this.#txStore.clear(node);
    this.#downloads.reset(node);
  }

  /** Gives a free slot to a peer. */
  connect(node: number, slot: number, inbound: boolean, audience: Audience, order: Random): Neighbour {
    const slotsBefore = this.peers.slotsOf(node);
    const peer = this.peers.seat(node, slot, inbound, audience);
    this.#txStore.seated(node, slot, slotsBefore);
    if (audience !== Audience.None) {
      this.peers.list(node, [peer], order);
      this.#hooks[node]?.onConnect?.(peer);
    }
    return peer;
  }

  disconnect(node: number, slot: number): void {
    const peer = this.#peerIn(node, slot);
    const listed = this.peers.takesAnnouncements(node, slot);
    this.peers.remove(node, slot);
    this.#faces[node]?.vacated(slot);
    for (const entry of this.#txStore.all(node)) {
      entry.resetSlot(slot);
      if (entry.waiting || entry.requestedFrom === slot || !entry.transaction) this.#downloads.failed(entry, slot);
    }
    if (listed) this.#hooks[node]?.onDisconnect?.(peer);
  }

  /** Sends a transaction of the node's own. */
  broadcast(node: number, transaction: Transaction): void {
    const relay = this.#hooks[node];
    if (!relay) return;
    const entry = this.#txStore.obtain(node, transaction.txid);
    if (entry.transaction) return;
    entry.own = true;
    this.#txStore.store(entry, transaction);
    if (relay.onOwn) {
      entry.state = State.Stem;
      this.world.onReceipt(node, entry.txid, NO_SLOT, true);
      relay.onOwn(entry);
    } else this.fluff(entry);
  }

  /** The slot must have a peer. */
  receive(node: number, slot: number, message: Message): void {
    if (!this.isRunning(node)) return;
    switch (message.command) {
      case 'inv':
        for (let place = 0; place < message.items.length; place++) {
          const { type, txid } = message.items[place];
          if (type === MSG_TX) this.#heard(node, slot, txid);
          else if (type === MSG_DANDELION_TX) this.#heardStem(node, slot, txid);
        }
        break;
      case 'getdata':
        if (this.peers.takesAnnouncements(node, slot)) this.#serve(node, slot, message.items);
        break;
      case 'notfound':
        for (const { txid } of message.items) {
          const entry = this.#txStore.get(node, txid);
          if (entry?.requestedFrom === slot) this.#downloads.failed(entry, slot);
        }
        break;
      case 'tx': {
        const entry = this.#txStore.obtain(node, message.tx.txid);
        entry.addFlags(slot, Flag.Knows);
        this.#txStore.store(entry, message.tx);
        if (entry.state !== State.Mempool) this.#admit(entry, slot);
        break;
      }
      case 'dandeliontx':
      case 'proxytx':
        this.#receivedStem(node, slot, message);
        break;
      case 'unknown':
        this.#receivedOwn(node, slot, message);
        break;
      case 'reqrecon':
      case 'sketch':
      case 'reqsketchext':
      case 'reconcildiff':
        this.#faces[node]?.reconciler.linkTo(this.#peerIn(node, slot))?.receive(message);
        break;
    }
  }

  forget(node: number, txid: string): void {
    const entry = this.#txStore.get(node, txid);
    if (entry) this.#txStore.forget(entry);
  }

  /** False only if a `getdata` on this slot would be refused, without a word to the policy. */
  mayServe(node: number, slot: number, txid: string): boolean {
    const entry = this.#txStore.get(node, txid);
    if (!entry) return false;
    if (entry.flagsOf(slot) & (Flag.Announced | Flag.StemOffered)) return true;
    return entry.state === State.Mempool && this.#hooks[node]?.serves !== undefined;
  }

  /** Whether the node may yet send something about this transaction without hearing more. */
  isBusyWith(node: number, txid: string): boolean {
    const entry = this.#txStore.get(node, txid);
    if (!entry) return false;
    if (entry.requestedFrom !== NO_SLOT || entry.waiting?.length) return true;
    const { state } = entry;
    if (state === State.Stem && this.#mayAct(entry)) return true;
    for (let slot = 0, slots = this.peers.slotsOf(node); slot < slots; slot++) {
      const flags = entry.flagsOf(slot);
      if (flags & Flag.Knows || this.peers.audienceIn(node, slot) !== Audience.Lasting) continue;
      if (flags & Flag.Scheduled) return true;
      if (!(flags & Flag.Latecomer) && state !== State.Wanted && this.#mayAct(entry)) return true;
    }
    return false;
  }

  announce(entry: TxEntry, slot: number): void {
    entry.addFlags(slot, Flag.Knows | Flag.Announced);
    this.world.send(TxEntry.nodeOf(entry), slot, announcementOf(entry.txid));
  }

  /** A delayed announcement is due. */
  fire(entry: TxEntry, slot: number): void {
    if (!this.isMoot(entry, slot)) this.announce(entry, slot);
  }

  isMoot(entry: TxEntry, slot: number): boolean {
    return (entry.flagsToAnnounce(slot) & (Flag.Knows | Flag.Latecomer)) !== 0;
  }

  fluff(entry: TxEntry): void {
    this.#admit(entry, NO_SLOT);
  }

  hooksOf(node: number): Relay | undefined {
    return this.#hooks[node];
  }

  #peerIn(node: number, slot: number): Neighbour {
    return this.peers.peerIn(node, slot) as Neighbour;
  }

  #relays(entry: TxEntry): boolean {
    return (this.#modes[TxEntry.nodeOf(entry)] & Mode.RelaysOthers) !== 0 || entry.own;
  }

  #mayAct(entry: TxEntry): boolean {
    return (this.#faces[TxEntry.nodeOf(entry)] as CheckedPolicyNode).mayAct && this.#relays(entry);
  }

  #admit(entry: TxEntry, from: number): void {
    const node = TxEntry.nodeOf(entry);
    entry.state = State.Mempool;
    entry.sequence = ++this.sequence;
    entry.requestedFrom = NO_SLOT;
    entry.waiting = undefined;
    this.world.onReceipt(node, entry.txid, from, false);
    if (!this.#relays(entry)) return;
    this.#hooks[node]?.onTransaction(entry, from === NO_SLOT ? undefined : this.#peerIn(node, from));
  }

  #heard(node: number, slot: number, txid: string): void {
    const entry = this.#txStore.announcedBy(node, slot, txid);
    if (!entry) return;
    const repeated = entry.addFlags(slot, Flag.Knows | Flag.Tracked) & Flag.Tracked;
    if (this.#modes[node] & Mode.HasOnAnnouncement && this.#relays(entry)) {
      this.#hooks[node]?.onAnnouncement?.(entry, this.#peerIn(node, slot));
    }
    // One that is only on the stem is fetched again, so as not to show that it passed through here (BIP 156).
    if (!repeated && entry.state !== State.Mempool) this.#downloads.announced(entry, slot);
  }

  /** Stem offers are remembered per link, so a stem that comes round again is fetched again. */
  #heardStem(node: number, slot: number, txid: string): void {
    const entry = this.#txStore.announcedBy(node, slot, txid);
    if (!entry || entry.state === State.Mempool || entry.flagsOf(slot) & Flag.StemRequested) return;
    entry.addFlags(slot, Flag.StemRequested);
    this.world.send(node, slot, { command: 'getdata', items: [{ type: MSG_DANDELION_TX, txid }] });
  }

  #receivedOwn(node: number, slot: number, message: UnknownMessage): void {
    const relay = this.#hooks[node] as Relay;
    if (!relay.onMessage) return;
    const { txid, data } = readOwnMessage(message);
    const entry = txid === undefined ? undefined : this.#txStore.get(node, txid);
    // A node that does not relay takes no part in what concerns the transactions of others.
    if (txid !== undefined && !(this.#modes[node] & Mode.RelaysOthers) && !entry?.own) return;
    relay.onMessage(message.name, { txid, tx: entry?.transaction && entry, data }, this.#peerIn(node, slot));
  }

  #receivedStem(node: number, slot: number, { tx: transaction, data }: TransactionMessage): void {
    const entry = this.#txStore.obtain(node, transaction.txid);
    if (entry.state === State.Mempool) return;
    entry.state = State.Stem;
    this.#txStore.store(entry, transaction);
    this.world.onReceipt(node, entry.txid, slot, true);
    if (!(this.#modes[node] & Mode.RelaysOthers)) return;
    const relay = this.#hooks[node] as Relay;
    if (relay.onStem) relay.onStem(entry, this.#peerIn(node, slot), copyOf(data));
    else this.fluff(entry);
  }

  #serve(node: number, slot: number, items: readonly InventoryItem[]): void {
    let missing: InventoryItem[] | undefined;
    for (const item of items) {
      const stem = item.type === MSG_DANDELION_TX;
      if (!stem && item.type !== MSG_TX && item.type !== MSG_WITNESS_TX) continue;
      const entry = this.#txStore.get(node, item.txid);
      const tx = entry?.transaction;
      if (tx && stem && entry.flagsOf(slot) & Flag.StemOffered)
        this.world.send(node, slot, { command: 'dandeliontx', tx, data: this.#faces[node]?.offeredData(entry, slot) });
      else if (tx && !stem && this.#serves(entry, slot)) this.world.send(node, slot, { command: 'tx', tx });
      else if (missing) missing.push(item);
      else missing = [item];
    }
    if (missing) this.world.send(node, slot, { command: 'notfound', items: missing });
  }

  #serves(entry: TxEntry, slot: number): boolean {
    if (entry.state !== State.Mempool || !this.#relays(entry)) return false;
    const node = TxEntry.nodeOf(entry);
    const relay = this.#hooks[node] as Relay;
    return relay.serves ? relay.serves(entry, this.#peerIn(node, slot)) : (entry.flagsOf(slot) & Flag.Announced) !== 0;
  }
}

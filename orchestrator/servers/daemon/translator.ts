import { USER_AGENT } from '../../../node/wire/handshake.js';
import type { InventoryItem, InventoryMessage, Link, Message } from '../../../node/wire/messages.js';
import {
  commandOf,
  MSG_DANDELION_TX,
  MSG_TX,
  MSG_WITNESS_TX,
  MSG_WTX,
  namesBlock,
} from '../../../node/wire/messages.js';
import { isBlank } from '../../../node/wire/private-offer.js';

/** The two names of the run's transactions. Each look-up gives nothing for any other hash. */
export interface Identifiers {
  wtxidOf(txid: string): string | undefined;
  txidOf(wtxid: string): string | undefined;
  isUnderWay(txid: string): boolean;
}

// Between hosts, two spare bits of an entry's type say how to restore it for the daemon at the other end.
/** Its hash was a wtxid, under a type other than BIP 339's. */
const WAS_WTXID = 1 << 26;
/** It is as the daemon wrote it, though its type is one that would be translated. */
const UNTRANSLATED = 1 << 27;

const FILTERS = ['feefilter', 'filterload'];

/**
 * Stands between a daemon and its peer on one link. A daemon names transactions by wtxid (BIP 339), and on the peer's
 * side they go by txid, as they do everywhere else in a run. Another daemon gets back exactly what this one sent.
 */
export class Translator {
  /** False when the peer asked for no announcements, or the adversary has filtered them. */
  takesAnnouncements = true;
  /** False for Earshot's own nodes and its supernode. */
  peerIsDaemon = false;
  readonly #daemon: Link;
  readonly #peer: Link;
  readonly #identifiers: Identifiers;
  /** It chooses its own handshake. */
  readonly #peerIsSupernode: boolean;
  readonly #wtxidrelay = { daemon: false, peer: false };
  readonly #verack = { daemon: false, peer: false };
  #isPrivate = false;

  constructor(daemon: Link, peer: Link, identifiers: Identifiers, peerIsSupernode = false) {
    this.#peerIsSupernode = peerIsSupernode;
    this.#daemon = daemon;
    this.#peer = peer;
    this.#identifiers = identifiers;
  }

  get ready(): boolean {
    return this.#verack.daemon && this.#verack.peer;
  }

  get byWtxid(): boolean {
    return this.#wtxidrelay.daemon && this.#wtxidrelay.peer;
  }

  /** A stem of Earshot's own has the inventory type that means a wtxid on such a link, so the daemon is given it in the open. */
  get fluffsStems(): boolean {
    return this.byWtxid && !this.peerIsDaemon;
  }

  fromDaemon(message: Message): void {
    if (message.command === 'version') this.#isPrivate = isBlank(message);
    if (message.command === 'wtxidrelay') this.#wtxidrelay.daemon = true;
    if (message.command === 'verack') this.#verack.daemon = true;
    if (!('items' in message)) this.#peer.send(message);
    else this.#inventoryFromDaemon(message);
  }

  fromPeer(message: Message): void {
    if (message.command === 'wtxidrelay') this.#wtxidrelay.peer = true;
    if (message.command === 'verack') this.#verack.peer = true;
    if (!('items' in message)) {
      this.#daemon.send('tx' in message && this.fluffsStems ? { command: 'tx', tx: message.tx } : message);
    } else if (this.peerIsDaemon)
      this.#daemon.send({ ...message, items: message.items.map((item) => this.#restored(item)) });
    else this.#inventoryFromEarshot(message);
    if (this.#peerIsSupernode && FILTERS.includes(commandOf(message))) this.takesAnnouncements = false;
    if (message.command !== 'version') return;
    this.takesAnnouncements = message.relay;
    if (this.#peerIsSupernode) return;
    this.peerIsDaemon = message.userAgent !== USER_AGENT;
    // A daemon would ask a peer without it two seconds late, and so treat Earshot's nodes unlike its own kind.
    if (!this.peerIsDaemon) this.fromPeer({ command: 'wtxidrelay' });
  }

  #byTxid(item: InventoryItem): InventoryItem {
    const { type } = item;
    const txid = this.#identifiers.txidOf(item.txid);
    if (txid) return { type: type === MSG_WTX && this.byWtxid ? MSG_TX : type | WAS_WTXID, txid };
    const isStem = type === MSG_DANDELION_TX && this.#identifiers.wtxidOf(item.txid) !== undefined;
    const looksTranslated = this.byWtxid && !isStem && (type === MSG_WTX || (type === MSG_TX && this.peerIsDaemon));
    return looksTranslated ? { ...item, type: type | UNTRANSLATED } : item;
  }

  #restored(item: InventoryItem): InventoryItem {
    const { type } = item;
    if (type & UNTRANSLATED) return { ...item, type: (type & ~UNTRANSLATED) >>> 0 };
    const wtxid = this.#identifiers.wtxidOf(item.txid);
    if (wtxid && type & WAS_WTXID) return { type: (type & ~WAS_WTXID) >>> 0, txid: wtxid };
    return wtxid && type === MSG_TX && this.byWtxid ? { type: MSG_WTX, txid: wtxid } : item;
  }

  #inventoryFromDaemon({ command, items }: InventoryMessage): void {
    const translated = items.map((item) => this.#byTxid(item)).map(({ type, txid }) => ({ type: type >>> 0, txid }));
    this.#peer.send({ command, items: translated });
    if (this.peerIsDaemon || command !== 'getdata') return;
    // An unanswered request would count against the peer for a minute, and slow the daemon's later ones.
    const over = items.filter((item, at) => !namesBlock(item) && !this.#identifiers.isUnderWay(translated[at].txid));
    if (over.length > 0) this.#daemon.send({ command: 'notfound', items: over });
  }

  #inventoryFromEarshot({ command, items }: InventoryMessage): void {
    const translated: InventoryItem[] = [];
    for (const item of items) {
      if (!this.byWtxid) {
        // A private link serves the witness unasked, and hangs up on any request but the plain one.
        const wantsWitness = command === 'getdata' && item.type === MSG_TX && !this.#isPrivate;
        translated.push(wantsWitness ? { ...item, type: MSG_WITNESS_TX } : item);
      } else if (item.type !== MSG_DANDELION_TX) translated.push(this.#restored(item));
      // The stem is fetched and handed over as a transaction: a node that has no stems fluffs them.
      else if (command === 'inv') this.#peer.send({ command: 'getdata', items: [item] });
    }
    if (translated.length > 0) this.#daemon.send({ command, items: translated });
  }
}

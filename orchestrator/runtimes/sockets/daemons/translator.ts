import { USER_AGENT } from '../../../../node/wire/handshake.js';
import type { InventoryItem, InventoryMessage, Link, Message } from '../../../../node/wire/messages.js';
import { MSG_DANDELION_TX, MSG_TX, MSG_WITNESS_TX, MSG_WTX, namesBlock } from '../../../../node/wire/messages.js';

/** The two names of the transactions in flight. Each look-up gives nothing for any other hash. */
export interface Identifiers {
  wtxidOf(txid: string): string | undefined;
  txidOf(wtxid: string): string | undefined;
}

/**
 * Stands between a daemon and its peer on one link, whose handshake and other messages are their own. A daemon names
 * transactions by wtxid (BIP 339), and on the peer's side they go by txid, as they do everywhere else in a run.
 */
export class Translator {
  /** False when the peer asked for no announcements. */
  takesAnnouncements = true;
  readonly #daemon: Link;
  readonly #peer: Link;
  readonly #identifiers: Identifiers;
  readonly #wtxidrelay = { daemon: false, peer: false };
  readonly #verack = { daemon: false, peer: false };

  constructor(daemon: Link, peer: Link, identifiers: Identifiers) {
    this.#daemon = daemon;
    this.#peer = peer;
    this.#identifiers = identifiers;
  }

  get ready(): boolean {
    return this.#verack.daemon && this.#verack.peer;
  }

  /** Such a link has no stems: their inventory type means a wtxid there. */
  get byWtxid(): boolean {
    return this.#wtxidrelay.daemon && this.#wtxidrelay.peer;
  }

  fromDaemon(message: Message): void {
    if (message.command === 'wtxidrelay') this.#wtxidrelay.daemon = true;
    if (message.command === 'verack') this.#verack.daemon = true;
    if (!('items' in message)) this.#peer.send(message);
    else this.#inventoryFromDaemon(message);
  }

  fromPeer(message: Message): void {
    if (message.command === 'wtxidrelay') this.#wtxidrelay.peer = true;
    if (message.command === 'verack') this.#verack.peer = true;
    if ('items' in message) this.#inventoryFromPeer(message);
    else this.#daemon.send('tx' in message && this.byWtxid ? { command: 'tx', tx: message.tx } : message);
    if (message.command !== 'version') return;
    this.takesAnnouncements = message.relay;
    // A daemon would ask a peer without it two seconds late, and so treat Earshot's nodes unlike its own kind.
    if (message.userAgent === USER_AGENT) this.fromPeer({ command: 'wtxidrelay' });
  }

  #inventoryFromDaemon({ command, items }: InventoryMessage): void {
    const live: InventoryItem[] = [];
    const over: InventoryItem[] = [];
    for (const item of items) {
      const txid = this.#identifiers.txidOf(item.txid);
      if (txid && item.type === MSG_WTX) live.push({ type: MSG_TX, txid });
      else if (txid) this.#daemon.close(`an inventory of type ${item.type}, which Earshot cannot follow`);
      else if (this.#identifiers.wtxidOf(item.txid)) live.push(item);
      else if (!namesBlock(item)) over.push(item);
    }
    if (live.length > 0) this.#peer.send({ command, items: live });
    // An unanswered request would count against the peer for a minute, and slow the daemon's later ones.
    if (over.length > 0 && command === 'getdata') this.#daemon.send({ command: 'notfound', items: over });
  }

  #inventoryFromPeer({ command, items }: InventoryMessage): void {
    const translated: InventoryItem[] = [];
    for (const item of items) {
      const wtxid = this.#identifiers.wtxidOf(item.txid);
      if (!wtxid) continue;
      if (!this.byWtxid) {
        translated.push(command === 'getdata' && item.type === MSG_TX ? { ...item, type: MSG_WITNESS_TX } : item);
      } else if (item.type === MSG_TX) translated.push({ type: MSG_WTX, txid: wtxid });
      else if (item.type !== MSG_DANDELION_TX) translated.push(item);
      // The stem is fetched and handed over as a transaction: a node that has no stems fluffs them.
      else if (command === 'inv') this.#peer.send({ command: 'getdata', items: [item] });
    }
    if (translated.length > 0) this.#daemon.send({ command, items: translated });
  }
}

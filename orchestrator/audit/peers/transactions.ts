import type { InventoryMessage, Message, Transaction, UnknownMessage } from '../../../node/wire/messages.js';
import { commandOf, MSG_DANDELION_TX, namesBlock } from '../../../node/wire/messages.js';
import { txidsIn } from '../../../node/wire/own-message.js';
import { STEM_OFFER } from '../../../supernode/content.js';
import { type LinkEvent, RELATED } from '../../../supernode/signs/measures.js';
import { hashOfBlock, type MinedBlock, readBlockRequest } from '../../servers/daemon/blocks.js';
import { fingerprintOf } from '../../servers/daemon/chain.js';
import { isOwnMessage, OF_BLOCKS } from './vocabulary.js';

export const UNKNOWN_TX = -1;

function hashesIn(message: Message, txidOf: (hash: string) => string | undefined): string[] {
  const isUpkeep = message.command === 'unknown' && !OF_BLOCKS.test(message.name) && !isOwnMessage(message);
  return isUpkeep ? [] : txidsIn(message, txidOf);
}

function namesOf(transaction: Transaction): string[] {
  const { txid, wtxid } = transaction;
  return wtxid ? [txid, wtxid, fingerprintOf(transaction)] : [txid];
}

/** The transactions of one stretch, numbered in order of arrival. */
export class Transactions {
  readonly all: Transaction[] = [];
  /** Per transaction, its parent, its original or its replacement, where a story has one. */
  readonly relatives: (Transaction | undefined)[] = [];
  readonly #numbers = new Map<string, number>();
  /** By each name of a relative or a forgery: its txid, and the number of the transaction that it belongs to. */
  readonly #related = new Map<string, { txid: string; number: number }>();
  /** What each transaction that a peer made up is called, and what it was made from. */
  readonly #forged = new WeakMap<Transaction, Pick<LinkEvent, 'command' | 'txs'>>();
  /** The numbers in each block that a peer made up, by its hash. */
  readonly #blocks = new Map<string, number[]>();

  add(transaction: Transaction): void {
    this.set(this.all.length, transaction);
  }

  /** A wallet's transaction takes the place of its stand-in once it is made. */
  set(number: number, transaction: Transaction, relative?: Transaction): void {
    for (const name of namesOf(transaction)) this.#numbers.set(name, number);
    this.all[number] = transaction;
    if (!relative) return;
    this.relate(relative, transaction);
    this.relatives[number] = relative;
  }

  /** What is said of `other` is then a sign of the transaction. */
  relate(other: Transaction, transaction: Transaction): void {
    for (const name of namesOf(other))
      this.#related.set(name, { txid: other.txid, number: this.numberOf(transaction.txid) });
  }

  addForged(forged: Transaction, original: Transaction, name: string): void {
    this.#forged.set(forged, { command: name, txs: [this.numberOf(original.txid)] });
  }

  addBlock({ hash, txs }: MinedBlock): void {
    this.#blocks.set(hash, [UNKNOWN_TX, ...txs.map(({ txid }) => this.numberOf(txid))]);
  }

  numberOf(hash: string): number {
    return this.#numbers.get(hash) ?? UNKNOWN_TX;
  }

  eventOf(message: Message, atMs: number): LinkEvent {
    if ('items' in message) return this.#inventoryEventOf(message, atMs);
    const command = commandOf(message);
    if (command === 'getblocktxn') return { atMs, txs: this.#requestedIn(message as UnknownMessage), message, command };
    const hashes = hashesIn(message, (hash) => this.all[this.numberOf(hash)]?.txid);
    return { atMs, txs: hashes.map((hash) => this.numberOf(hash)), message, command };
  }

  /** The same message as a sign of the transactions whose relatives it names, if there are any. */
  relatedEventOf({ message, command, atMs }: LinkEvent): LinkEvent | undefined {
    if (!message || this.#related.size === 0) return undefined;
    const numberOf = (hash: string): number => this.#related.get(hash)?.number ?? UNKNOWN_TX;
    const txs = hashesIn(message, (hash) => this.#related.get(hash)?.txid).map(numberOf);
    return txs.some((tx) => tx !== UNKNOWN_TX) ? { atMs, txs, message, command: `${RELATED}${command}` } : undefined;
  }

  /** What a peer sent. That which it made up counts as being about the transactions that it was made for. */
  saidEventOf(message: Message, atMs: number): LinkEvent {
    const forged = 'tx' in message && this.#forged.get(message.tx);
    if (forged) return { atMs, ...forged };
    const isBlock = message.command === 'unknown' && message.name === 'cmpctblock';
    const txs = isBlock && this.#blocks.get(hashOfBlock(message.payload));
    if (txs) return { atMs, txs, command: 'cmpctblock' };
    const event = this.eventOf(message, atMs);
    return (event.txs.every((tx) => tx === UNKNOWN_TX) && this.relatedEventOf(event)) || event;
  }

  #requestedIn({ payload }: UnknownMessage): number[] {
    const { hash, places } = readBlockRequest(payload);
    return places.map((place) => this.#blocks.get(hash)?.[place] ?? UNKNOWN_TX);
  }

  #inventoryEventOf(message: InventoryMessage, atMs: number): LinkEvent {
    const { command, items } = message;
    if (items.some(namesBlock)) return { atMs, txs: [], message, command: `block ${command}` };
    const txs = items.map(({ txid }) => this.numberOf(txid));
    // The type of a stem is also that of a wtxid.
    const isStem = command === 'inv' && items[0]?.type === MSG_DANDELION_TX && this.all[txs[0]]?.txid === items[0].txid;
    return { atMs, txs, message, command: isStem ? STEM_OFFER : command };
  }
}

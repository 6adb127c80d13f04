import type { LinkHandler } from '../../../node/transports/transport.js';
import type { InventoryMessage, Link, Message, Transaction } from '../../../node/wire/messages.js';
import {
  commandOf,
  MSG_DANDELION_TX,
  MSG_TX,
  MSG_WITNESS_TX,
  MSG_WTX,
  namesBlock,
} from '../../../node/wire/messages.js';
import { txidsIn } from '../../../node/wire/own-message.js';
import { fingerprintOf } from '../../servers/daemon/chain.js';
import type { Habit } from './grammar.js';
import { isOwnMessage, type Vocabulary } from './vocabulary.js';

/** These two stand where a command would. No command has a space. */
export const HANG_UP = 'hang up';
export const STEM_OFFER = 'stem inv';
export const UNKNOWN_TX = -1;

/** Something that crossed a link. */
export interface LinkEvent {
  readonly atMs: number;
  readonly command: string;
  /** The numbers of the transactions that it names, in its order. */
  readonly txs: readonly number[];
  readonly message?: Message;
}

/** The transactions of one stretch, numbered in order of arrival. */
export class Transactions {
  readonly all: Transaction[] = [];
  readonly #numbers = new Map<string, number>();

  add(transaction: Transaction): void {
    const { txid, wtxid } = transaction;
    for (const name of wtxid ? [txid, wtxid, fingerprintOf(transaction)] : [txid])
      this.#numbers.set(name, this.all.length);
    this.all.push(transaction);
  }

  numberOf(hash: string): number {
    return this.#numbers.get(hash) ?? UNKNOWN_TX;
  }

  eventOf(message: Message, atMs: number): LinkEvent {
    if ('items' in message) return this.#inventoryEventOf(message, atMs);
    const isUpkeep = message.command === 'unknown' && !isOwnMessage(message);
    const hashes = isUpkeep ? [] : txidsIn(message, (hash) => this.all[this.numberOf(hash)]?.txid);
    return { atMs, txs: hashes.map((hash) => this.numberOf(hash)), message, command: commandOf(message) };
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

/** What the links of one stretch share. */
export interface Surroundings {
  readonly transactions: Transactions;
  readonly vocabulary: Vocabulary;
  now(): number;
  /** Runs an answer, at once or at the clock's next jump. */
  answer(send: () => void): void;
}

/** What crossed a link. It may be kept, since it holds on to no server. */
export interface LinkLog {
  readonly openedMs: number;
  readonly heard: readonly LinkEvent[];
  said(): LinkEvent[];
}

interface Said {
  readonly atMs: number;
  readonly message: Message;
}

function logOf(openedMs: number, heard: LinkEvent[], said: readonly Said[], transactions: Transactions): LinkLog {
  return { openedMs, heard, said: () => said.map(({ message, atMs }) => transactions.eventOf(message, atMs)) };
}

/** One link of a scripted peer. It notes what crosses, and answers as its habit says. */
export class ScriptedLink implements LinkHandler {
  readonly heard: LinkEvent[] = [];
  readonly #said: Said[] = [];
  readonly openedMs: number;
  readonly habit: Habit;
  isOpen = false;
  #link!: Link;
  readonly #world: Surroundings;
  #inHandshake = true;
  /** Each is sent back once, or the two ends might answer each other for ever. */
  readonly #echoed = new Set<string>();

  constructor(habit: Habit, world: Surroundings) {
    this.habit = habit;
    this.#world = world;
    this.openedMs = world.now();
  }

  get log(): LinkLog {
    return logOf(this.openedMs, this.heard, this.#said, this.#world.transactions);
  }

  attach(link: Link): void {
    this.#link = link;
    this.isOpen = true;
  }

  send(messages: readonly Message[]): void {
    for (const message of this.isOpen ? messages : []) {
      this.#said.push({ atMs: this.#world.now(), message });
      this.#link.send(message);
    }
  }

  close(): void {
    if (this.isOpen) this.#link.close('the peer left');
    this.isOpen = false;
  }

  receive(message: Message): void {
    const { transactions, vocabulary } = this.#world;
    const event = transactions.eventOf(message, this.#world.now());
    this.heard.push(event);
    if (message.command === 'version' || message.command === 'verack')
      this.#inHandshake = message.command === 'version';
    vocabulary.learn(message, transactions.all[event.txs[0]], this.#inHandshake);
    if (message.command === 'inv' && event.txs.length > 0 && this.habit.told === 'leave')
      this.#world.answer(() => this.close());
    const answers = this.#answersTo(message, event);
    if (answers.length > 0) this.#world.answer(() => this.send(answers));
  }

  closed(): void {
    this.isOpen = false;
    this.heard.push({ atMs: this.#world.now(), command: HANG_UP, txs: [] });
  }

  #answersTo(message: Message, { txs }: LinkEvent): Message[] {
    const { told, echoes } = this.habit;
    switch (message.command) {
      case 'inv':
        if (txs.length === 0 || told === 'idle' || told === 'leave') return [];
        return [{ command: told === 'fetch' ? 'getdata' : 'inv', items: message.items }];
      case 'getdata':
        return this.#answersToRequest(message);
      // An empty sketch and a failed round both make the node announce all that a sketch could show.
      case 'reqrecon':
        return [{ command: 'sketch', sketch: Uint8Array.of() }];
      case 'sketch':
        return [{ command: 'reconcildiff', success: false, shortIds: [] }];
    }
    if (echoes === 'no' || this.#inHandshake || !isOwnMessage(message)) return [];
    const key = `${message.name} ${txs[0] ?? Math.floor(this.#world.now() / 1000)}`;
    if (this.#echoed.has(key)) return [];
    this.#echoed.add(key);
    return [message];
  }

  #answersToRequest({ items }: InventoryMessage): Message[] {
    const { transactions, vocabulary } = this.#world;
    if (this.habit.answer !== 'serve') return this.habit.answer === 'refuse' ? [{ command: 'notfound', items }] : [];
    return items.flatMap(({ type, txid }): Message[] => {
      const tx = transactions.all[transactions.numberOf(txid)];
      if (!tx) return [];
      const isPlain = type === MSG_TX || type === MSG_WITNESS_TX || (type === MSG_WTX && txid === tx.wtxid);
      return isPlain ? [{ command: 'tx', tx }] : vocabulary.stem(tx).slice(-1);
    });
  }
}

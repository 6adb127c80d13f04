import type { LinkHandler } from '../../../node/transports/transport.js';
import type { InventoryMessage, Link, Message } from '../../../node/wire/messages.js';
import { MSG_TX, MSG_WITNESS_TX, MSG_WTX } from '../../../node/wire/messages.js';
import { HANG_UP } from '../../../supernode/content.js';
import type { LinkEvent } from '../../../supernode/signs/measures.js';
import type { Habit } from './grammar.js';
import type { Transactions } from './transactions.js';
import { isOwnMessage, type Vocabulary } from './vocabulary.js';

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
  return { openedMs, heard, said: () => said.map(({ message, atMs }) => transactions.saidEventOf(message, atMs)) };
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
    const related = transactions.relatedEventOf(event);
    if (related) this.heard.push(related);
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

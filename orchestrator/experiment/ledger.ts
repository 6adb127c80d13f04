// What is done to every message between two nodes, in any runtime: it is counted, shown to spies, and stripped of the
// transactions that are over. The runtime keeps the transactions, and moves the messages.
import { bytesOf, type Message, namesBlock, onlyAbout, requestFor } from '../../node/wire/messages.js';
import { namesNone } from '../../node/wire/own-message.js';
import { isReconciliation, Traffic } from '../../node/wire/traffic.js';
import { ANONYMOUS, SUPERNODE, VIA_STEM, viaOf } from '../../supernode/observation.js';
import type { SpyFilters } from '../../supernode/spy-filters.js';
import { NOBODY } from './trial.js';

const SINGLE_INVENTORY_BYTES = bytesOf(requestFor(''));

/** A transaction under way. */
export interface Entry {
  readonly txid: string;
  /** Between nodes. */
  readonly sent: Traffic;
  readonly filters: SpyFilters;
  isSpy(node: number): boolean;
}

/** A message as it arrives. `End` is how the runtime knows the link at that node. */
export interface Crossing<End> {
  readonly from: number;
  readonly to: number;
  readonly end: End;
  readonly message: Message;
  /** The link was down, so the node does not see it. */
  readonly isLost: boolean;
}

/** What a runtime does for its ledger. */
export interface Keeper<Own extends Entry, End> {
  find(txid: string): Own | undefined;
  /** Oldest first. */
  underWay(): Own[];
  /** Those that a message names, whether they are under way or not. */
  txidsIn(message: Message): string[];
  /** A message that names it has left this node. */
  left(entry: Own, from: number): void;
  /** A message has arrived. Unless `isNamed`, it names no transaction, and may make the node act on any of them. */
  came(entry: Own, crossing: Crossing<End>, isNamed: boolean): void;
  /** A message between nodes named no transaction. It is counted toward the newest one. */
  sentUnnamed(bytes: number): void;
  /** A spy has heard it. `spiedOn` are those that it is a spy for. */
  tapped(crossing: Crossing<End>, txids: string[], spiedOn: readonly Own[]): void;
  /** A spy answers in place of its node. */
  reply(crossing: Crossing<End>, answer: Message): void;
  /** A spy has a transaction that its node was not shown. */
  kept(crossing: Crossing<End>, txid: string, from: number, stem: boolean): void;
}

/** Bits for what a message's transactions are where it arrives. */
enum Found {
  Live = 0,
  Over = 1,
  AtSpy = 2,
}

/** The common messages take paths with no closure, since a function that holds one allocates on every call. */
export class Ledger<Own extends Entry, End> {
  readonly #keeper: Keeper<Own, End>;
  readonly #reconciliation = new Traffic();

  constructor(keeper: Keeper<Own, End>) {
    this.#keeper = keeper;
  }

  /** For a new run. */
  clear(): void {
    this.#reconciliation.counts.fill(0);
  }

  /** What goes to the supernode is followed until it arrives, and is no traffic. */
  sent(from: number, to: number, message: Message): void {
    if ('items' in message && message.items.length === 1)
      this.#count(from, to, message, message.items[0].txid, 1, SINGLE_INVENTORY_BYTES);
    else if ('tx' in message) this.#count(from, to, message, message.tx.txid, 1, bytesOf(message));
    else if ('items' in message || 'payload' in message) {
      const [txids, bytes] = [this.#keeper.txidsIn(message), bytesOf(message)];
      for (const txid of txids) this.#count(from, to, message, txid, 1 / txids.length, bytes / txids.length);
      if (txids.length === 0 && to !== SUPERNODE && 'payload' in message) this.#keeper.sentUnnamed(bytes);
    } else if (isReconciliation(message) && to !== SUPERNODE) this.#reconciliation.countReconciliation(message);
  }

  /**
   * Returns what the node is to be shown. That is without what it holds back as a spy. It is also without transactions
   * that are over, so that a straggler cannot start one again, unless the node `keepsAll` anyway.
   */
  arrived(crossing: Crossing<End>, keepsAll = false): Message | undefined {
    const { from, message } = crossing;
    let found = Found.Live;
    if ('items' in message) {
      const { items } = message;
      for (let place = 0; place < items.length; place++)
        if (!namesBlock(items[place])) found |= this.#came(this.#keeper.find(items[place].txid), crossing, true);
    } else if ('tx' in message) found = this.#came(this.#keeper.find(message.tx.txid), crossing, true);
    else if ('payload' in message) found = this.#cameUnknown(crossing);
    if (crossing.isLost || found === Found.Live) return message;
    return this.#without(
      found & Found.AtSpy && from !== SUPERNODE ? this.#withheldBySpy(crossing) : [],
      message,
      keepsAll,
    );
  }

  #count(from: number, to: number, { command }: Message, txid: string, share: number, bytes: number): void {
    const entry = this.#keeper.find(txid);
    if (!entry) return;
    this.#keeper.left(entry, from);
    if (to === SUPERNODE) return;
    entry.sent.count(command, share, bytes);
    entry.sent.takeReconciliation(this.#reconciliation);
  }

  #came(entry: Own | undefined, crossing: Crossing<End>, isNamed: boolean): Found {
    if (!entry) return Found.Over;
    this.#keeper.came(entry, crossing, isNamed);
    return crossing.to >= 0 && entry.isSpy(crossing.to) ? Found.AtSpy : Found.Live;
  }

  #cameUnknown(crossing: Crossing<End>): Found {
    const txids = this.#keeper.txidsIn(crossing.message);
    let found = Found.Live;
    for (const txid of txids) found |= this.#came(this.#keeper.find(txid), crossing, true);
    for (const entry of namesNone(crossing.message, txids) ? this.#keeper.underWay() : [])
      found |= this.#came(entry, crossing, false);
    return found;
  }

  /**
   * The transactions for which the spy's node is not to be shown the message.
   * A message that names no transaction is shown to the spies of the newest one.
   */
  #withheldBySpy(crossing: Crossing<End>): string[] {
    const [keeper, { from, to, message }] = [this.#keeper, crossing];
    const txids = keeper.txidsIn(message);
    const named = txids.length > 0 ? txids.map((txid) => keeper.find(txid)) : keeper.underWay().slice(-1);
    const spiedOn = named.filter((entry): entry is Own => entry?.isSpy(to) === true);
    keeper.tapped(crossing, txids, spiedOn);
    const reply = (answer: Message): void => keeper.reply(crossing, answer);
    const withheld = spiedOn.filter(({ filters }) => !filters.passes(to, message, txids.length > 0, reply));
    if ('tx' in message && withheld.length > 0)
      keeper.kept(crossing, message.tx.txid, from === ANONYMOUS ? NOBODY : from, viaOf(message, to) === VIA_STEM);
    return withheld.map(({ txid }) => txid);
  }

  #without(withheld: readonly string[], message: Message, keepsAll: boolean): Message | undefined {
    if (withheld.length === 0 && (keepsAll || message.command === 'unknown')) return message;
    if (message.command === 'unknown') return undefined;
    return onlyAbout(
      message,
      (txid) => (keepsAll || this.#keeper.find(txid) !== undefined) && !withheld.includes(txid),
    );
  }
}

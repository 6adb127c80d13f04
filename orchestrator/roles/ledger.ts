import type { RelayNode } from '../../node/core/relay-node.js';
import { emptyNews, type News, type Registration } from './protocol.js';

/** What one process has seen of one transaction. */
export class Entry {
  readonly tx: number;
  readonly txid: string;
  readonly spies: ReadonlySet<number> | undefined;
  /** Mentions sent less mentions received. Over all processes it is the number still on their way. */
  balance = 0;
  messages = 0;
  bytes = 0;
  changed = false;
  /** The servers that this process knows to have reported, or its spies that were told. */
  reporters: Set<number> | undefined = undefined;
  /** Every node that must forget it, and whether the node is in `active`. */
  readonly heard = new Map<RelayNode, boolean>();
  /** Nodes that heard of it since they were last found idle. */
  readonly active: RelayNode[] = [];
  wasBusy = false;

  constructor({ tx, txid, spies }: Registration) {
    this.tx = tx;
    this.txid = txid;
    this.spies = spies?.length ? new Set(spies) : undefined;
  }

  touch(node: RelayNode): void {
    if (this.heard.get(node)) return;
    this.heard.set(node, true);
    this.active.push(node);
  }

  isBusy(): boolean {
    const { active } = this;
    while (active.length > 0 && !active[active.length - 1].isBusyWith(this.txid)) {
      this.heard.set(active.pop() as RelayNode, false);
    }
    return active.length > 0;
  }
}

/** The transactions in flight, and the news about them that the next poll will fetch. It never reaches a policy. */
export class Ledger {
  news: News = emptyNews();
  readonly #byTxid = new Map<string, Entry>();
  readonly #byNumber = new Map<number, Entry>();
  /** Changed since the last poll, or busy then. */
  readonly #watched = new Set<Entry>();

  register(registration: Registration): void {
    const entry = new Entry(registration);
    this.#byTxid.set(entry.txid, entry);
    this.#byNumber.set(entry.tx, entry);
  }

  get(txid: string): Entry | undefined {
    return this.#byTxid.get(txid);
  }

  numbered(tx: number): Entry | undefined {
    return this.#byNumber.get(tx);
  }

  /** The entry, marked for the next poll. Nothing for a transaction that is over. */
  change(txid: string): Entry | undefined {
    const entry = this.#byTxid.get(txid);
    if (entry && !entry.changed) {
      entry.changed = true;
      this.#watched.add(entry);
    }
    return entry;
  }

  forget(entry: Entry): void {
    this.#byTxid.delete(entry.txid);
    this.#byNumber.delete(entry.tx);
    for (const node of entry.heard.keys()) node.forget(entry.txid);
    entry.heard.clear();
    entry.active.length = 0;
  }

  drain(): News {
    const { news } = this;
    this.news = emptyNews();
    for (const entry of this.#watched) {
      const busy = entry.isBusy();
      if (entry.changed || busy !== entry.wasBusy) {
        news.traffic.push(entry.tx, entry.balance, entry.messages, entry.bytes, Number(busy) - Number(entry.wasBusy));
      }
      entry.balance = entry.messages = entry.bytes = 0;
      entry.changed = false;
      entry.wasBusy = busy;
      if (!busy) this.#watched.delete(entry);
    }
    return news;
  }
}

import { InvolvedNodes } from '../../../experiment/involved-nodes.js';
import { emptyNews, type News, type Registration } from './protocol.js';

/** What one process has seen of one transaction. */
export class RoleTransaction {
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
  readonly nodes: InvolvedNodes;
  wasBusy = false;

  constructor({ tx, txid, spies }: Registration) {
    this.tx = tx;
    this.txid = txid;
    this.spies = spies?.length ? new Set(spies) : undefined;
    this.nodes = new InvolvedNodes(txid, true);
  }
}

/** The transactions in flight, and the news about them that the next poll will fetch. It never reaches a policy. */
export class RoleTransactions {
  news: News = emptyNews();
  readonly #byTxid = new Map<string, RoleTransaction>();
  readonly #byNumber = new Map<number, RoleTransaction>();
  /** Changed since the last poll, or busy then. */
  readonly #watched = new Set<RoleTransaction>();

  register(registration: Registration): void {
    const entry = new RoleTransaction(registration);
    this.#byTxid.set(entry.txid, entry);
    this.#byNumber.set(entry.tx, entry);
  }

  get(txid: string): RoleTransaction | undefined {
    return this.#byTxid.get(txid);
  }

  numbered(tx: number): RoleTransaction | undefined {
    return this.#byNumber.get(tx);
  }

  /** The entry, marked for the next poll. Nothing for a transaction that is over. */
  change(txid: string): RoleTransaction | undefined {
    const entry = this.#byTxid.get(txid);
    if (entry && !entry.changed) {
      entry.changed = true;
      this.#watched.add(entry);
    }
    return entry;
  }

  forget(entry: RoleTransaction): void {
    this.#byTxid.delete(entry.txid);
    this.#byNumber.delete(entry.tx);
    entry.nodes.forget();
  }

  drain(): News {
    const { news } = this;
    this.news = emptyNews();
    for (const entry of this.#watched) {
      const busy = entry.nodes.isBusy();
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

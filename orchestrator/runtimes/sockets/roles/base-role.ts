import type { Task } from '../../../../node/core/environment.js';
import type { Nodes } from '../../../../node/core/nodes.js';
import { Delays } from '../../../../node/time/delays.js';
import { RealClock } from '../../../../node/time/real-clock.js';
import { socketProblem, type Transport } from '../../../../node/transports/transport.js';
import { WebSocketTransport } from '../../../../node/transports/websocket/transport.js';
import { commandOf, type Link, type Message, type Transaction } from '../../../../node/wire/messages.js';
import { namesNone, txidsIn } from '../../../../node/wire/own-message.js';
import { Traffic } from '../../../../node/wire/traffic.js';
import { dataOf } from '../../../../supernode/content.js';
import { NO_PROOF, SUPERNODE, viaOf } from '../../../../supernode/observation.js';
import type { Term } from '../../../../supernode/running.js';
import { SpyFilters } from '../../../../supernode/spy-filters.js';
import { InvolvedNodes } from '../../../experiment/involved-nodes.js';
import { type Keeper, Ledger } from '../../../experiment/ledger.js';
import { loadTerms } from '../../../user-code/adversary-guards.js';
import type { AdversarySetup, Fault, News, Poll, PollReply, Registration, Start, Tapped } from './protocol.js';
import { emptyNews } from './protocol.js';
import { type Usage, usageOfThisProcess } from './usage.js';

/** What one process has seen of one transaction. */
export class RoleTransaction {
  readonly tx: number;
  readonly txid: string;
  /** Only on a supernode that has it from the start. */
  readonly transaction: Transaction | undefined;
  readonly #spies: ReadonlySet<number> | undefined;
  readonly filters: SpyFilters;
  /** On the source's host, until it has been sent: sends it. */
  launch: (() => void) | undefined = undefined;
  /** Messages that name it: those sent less those received. Over all processes it is the number on their way. */
  balance = 0;
  readonly sent = new Traffic();
  changed = false;
  /** The servers that this process knows to have reported, or its spies that were told. */
  reporters: Set<number> | undefined = undefined;
  readonly nodes: InvolvedNodes;
  wasBusy = false;

  constructor({ tx, txid, hex, spies }: Registration, nodes: InvolvedNodes, filters: SpyFilters) {
    this.tx = tx;
    this.txid = txid;
    this.transaction = hex === undefined ? undefined : { txid, raw: new Uint8Array(Buffer.from(hex, 'hex')) };
    this.#spies = spies?.length ? new Set(spies) : undefined;
    this.filters = filters;
    this.nodes = nodes;
  }

  isSpy(node: number): boolean {
    return this.#spies?.has(node) === true;
  }
}

/** The transactions in flight, and the news about them that the next poll will fetch. It never reaches a policy. */
class RoleTransactions {
  news: News = emptyNews();
  readonly #byTxid = new Map<string, RoleTransaction>();
  /** Daemons go on naming a transaction that is over, so its other names are kept for the whole run. */
  readonly wtxids = new Map<string, string>();
  /** By wtxid and by fingerprint. */
  readonly txids = new Map<string, string>();
  readonly #byNumber = new Map<number, RoleTransaction>();
  /** Changed since the last poll, or busy then. */
  readonly #watched = new Set<RoleTransaction>();

  readonly #liveTxid = (hash: string): string | undefined => this.#byTxid.get(this.txids.get(hash) ?? hash)?.txid;

  register(entry: RoleTransaction, { wtxid, fingerprint }: Registration): void {
    this.#byTxid.set(entry.txid, entry);
    if (wtxid) this.wtxids.set(entry.txid, wtxid);
    for (const name of [wtxid, fingerprint]) if (name) this.txids.set(name, entry.txid);
    this.#byNumber.set(entry.tx, entry);
  }

  get(txid: string): RoleTransaction | undefined {
    return this.#byTxid.get(txid);
  }

  /** In the order of their numbers. */
  all(): RoleTransaction[] {
    return [...this.#byNumber.values()];
  }

  /** Those that a message names, whether they are under way or not. */
  txidsIn(message: Message): string[] {
    return txidsIn(message, this.#liveTxid);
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
        news.traffic.push(entry.tx, entry.balance, Number(busy) - Number(entry.wasBusy), ...entry.sent.counts);
      }
      entry.balance = 0;
      entry.sent.counts.fill(0);
      entry.changed = false;
      entry.wasBusy = busy;
      if (!busy) this.#watched.delete(entry);
    }
    return news;
  }
}

/** Dials under way at once, per process. */
export const DIAL_WIDTH = 24;
/** Messages on one link that are handled within this wall time of each other came in one read, and get one time. */
const ONE_READ_MS = 0.2;

/** What hosts and supernode shards have in common: the run's clock, its links and its transactions. */
export class BaseRole implements Task<RoleTransaction> {
  readonly clock = new RealClock();
  readonly transport: Transport = new WebSocketTransport(this.clock);
  /** From a ping to a daemon until its pong. */
  readonly daemonLag = new Delays();
  transactions = new RoleTransactions();
  readonly ledger = new Ledger(keeperOf(this));
  /** From a start until the first poll, by when every role has started: what is to be done then. */
  postponed: (() => void)[] | undefined;
  readonly #onFault: (fault: Fault) => void;
  #stopAfter: Start['stopAfter'];
  /** These two are there once a run has started. */
  adversary!: AdversarySetup;
  protected terms!: Term[];
  /** The role's servers, by their places among them. */
  protected nodes: Pick<Nodes, 'size' | 'isBusyWith' | 'forget'> = { size: 0, isBusyWith: () => false, forget() {} };
  #lastTap = { link: undefined as object | undefined, wallMs: 0, readMs: 0 };

  constructor(onFault: (fault: Fault) => void) {
    this.#onFault = onFault;
  }

  ping(): null {
    return null;
  }

  start({ first, offsetMs, tickMs, stopAfter, adversary }: Start): Usage {
    this.postponed = [];
    this.adversary = adversary;
    this.terms = loadTerms(adversary.programs);
    this.#stopAfter = stopAfter;
    this.transactions = new RoleTransactions();
    this.ledger.clear();
    this.clock.offsetMs = offsetMs;
    this.clock.restart(first, tickMs);
    this.transport.samplesLag = true;
    this.transport.lag.drain();
    return this.usage();
  }

  usage(): Usage {
    return usageOfThisProcess();
  }

  poll({ offsetMs, segments, register, stop }: Poll): PollReply {
    const { clock, transactions } = this;
    clock.offsetMs = offsetMs;
    for (const segment of segments) clock.extend(segment);
    const { postponed = [] } = this;
    this.postponed = undefined;
    for (const task of postponed) task();
    for (const registration of register) {
      const { tx, txid } = registration;
      const filters = new SpyFilters(this.terms, this.adversary.drops, txid, `${this.adversary.seed}/${tx}`);
      transactions.register(
        new RoleTransaction(registration, new InvolvedNodes(this.nodes, txid), filters),
        registration,
      );
    }
    for (let at = 0; at < stop.length; at += 2) {
      const entry = transactions.numbered(stop[at]);
      if (entry && stop[at + 1] <= clock.now()) this.fire(entry);
      else if (entry) clock.schedule(stop[at + 1], this, entry, 0);
    }
    return {
      ...transactions.drain(),
      lateness: clock.lateness.drain(),
      lag: this.transport.lag.drain(),
      daemonLag: this.daemonLag.count > 0 ? this.daemonLag.drain() : undefined,
      usage: this.usage(),
    };
  }

  /** Notes a message that reached the adversary on `link`. */
  tap(
    link: object,
    { node, spy, link: number, linkAgeMs }: Pick<Tapped, 'node' | 'spy' | 'link' | 'linkAgeMs'>,
    message: Message,
    txids: string[],
  ): void {
    if (txids.length === 0 && !namesNone(message, txids)) return;
    const readMs = this.clock.wallMs();
    const together = this.#lastTap.link === link && readMs < this.#lastTap.readMs + ONE_READ_MS;
    const wallMs = together ? this.#lastTap.wallMs : readMs;
    this.#lastTap = { link, wallMs, readMs };
    const data = dataOf(message);
    // Spelt out, since a spread would cost more than all the rest.
    this.transactions.news.tapped.push({
      node,
      spy,
      link: number,
      linkAgeMs,
      wallMs,
      command: commandOf(message),
      via: viaOf(message, spy),
      data: data && Buffer.from(data).toString('hex'),
      txs: txids.map((txid) => this.transactions.get(txid)?.tx ?? -1),
    });
  }

  /** Stops a transaction here without waiting for the order, by which time a hub could have told thousands. */
  reportedBy(teller: number, witness: number, txid: string): void {
    const entry = this.#stopAfter && this.transactions.get(txid);
    if (!entry || !this.#stopAfter || teller < 0 || entry.isSpy(teller) || entry.reporters?.has(witness)) return;
    entry.reporters ??= new Set();
    if (entry.reporters.add(witness).size !== this.#stopAfter.reports) return;
    this.clock.schedule(this.clock.now() + this.#stopAfter.marginMs, this, entry, 0);
  }

  /** A transaction's stop is due. */
  fire(entry: RoleTransaction): void {
    this.transactions.forget(entry);
  }

  fail({ name, message, secondary }: Fault): void {
    this.#onFault({ name, message, secondary });
  }

  /** A run with a link missing would measure another graph. */
  linkLost(reason: string): void {
    this.#onFault({ name: 'RunError', message: `lost a link (${reason}).`, secondary: true });
  }
}

/** What the ledger needs of the link on which a message came. */
interface LedgerEnd extends Pick<Link, 'send'> {
  readonly server: { readonly place: number; received(txid: string, from: number, stem: boolean): void };
}

/** A role's part in its ledger. */
function keeperOf(role: BaseRole): Keeper<RoleTransaction, LedgerEnd> {
  return {
    find: (txid) => role.transactions.get(txid),
    underWay: () => role.transactions.all(),
    txidsIn: (message) => role.transactions.txidsIn(message),
    left(entry) {
      role.transactions.change(entry.txid);
      entry.balance++;
    },
    came(entry, { from, end }, isNamed) {
      // A request that is timed for the broadcast must not overtake a timer that fires a little late.
      if (isNamed && from === SUPERNODE) entry.launch?.();
      else if (isNamed && role.transactions.change(entry.txid)) entry.balance--;
      entry.nodes.add(end.server.place);
    },
    sentUnnamed: (bytes) => role.transactions.news.unnamed.push(bytes),
    tapped({ from, to, end, message }, txids, spiedOn) {
      role.tap(end, { node: from, spy: to, link: 0 }, message, txids);
      for (const { txid } of txids.length > 0 && viaOf(message, to) !== NO_PROOF ? spiedOn : [])
        role.reportedBy(from, to, txid);
    },
    reply: ({ end }, answer) => end.send(answer),
    kept: ({ end }, txid, from, stem) => end.server.received(txid, from, stem),
  };
}

export function dialFailure(error: unknown): never {
  const fault: Fault = { name: 'RunError', message: `could not open a link. ${socketProblem(error)}`, secondary: true };
  throw Object.assign(new Error(), fault);
}

import { type Peer, type PolicyNode, param, type Relay, type Tx } from './api.js';
import { byPriority, flushParams, InvQueues, REQUEST_TIMEOUT_MS } from './inv-queues.js';
import { PeerMap, TxMap } from './light-maps.js';

/** Two ticks of the finest clock, so that one timer is sure to fire before another. */
const HAIR_MS = 2e-6;

/** What Bitcoin Core 31 and 32 have in common. */
export const timerParams = {
  inbound: flushParams.inbound,
  outbound: flushParams.outbound,
  requestDelay: param.duration('2s'),
  networks: param.integer(1, { min: 1, max: 100 }),
};

export interface TimerSettings {
  readonly inbound: number;
  readonly outbound: number;
  readonly requestDelay: number;
  readonly networks: number;
}

/**
 * A queue for each peer. An exponential timer flushes each outbound peer's, and one those of all the inbound peers of
 * a network. Transactions are numbered as they come, and a peer is served those that came before its latest flush.
 *
 * A transaction that waits alone for an outbound peer is left to a delayed `announce`, which costs far less than a
 * timer. If others join it, a timer flushes them with it, a hair sooner.
 */
export abstract class SharedTimerRelay<Settings extends TimerSettings> implements Relay {
  readonly requestTimeoutMs = REQUEST_TIMEOUT_MS;
  protected readonly node: PolicyNode;
  protected readonly settings: Settings;
  readonly #numbers = new TxMap<number>();
  #count = 0;
  /** Per outbound peer, the latest transaction that was left to `announce`, and when that flush is. */
  readonly #lone: PeerMap<Tx>;
  readonly #loneMs: PeerMap<number>;
  // A node that only dials may need none of these.
  #queues: InvQueues | undefined;
  #countAtFlush: PeerMap<number> | undefined;
  /** Per network, the peers that wait for its timer. */
  #waiting: (Peer[] | undefined)[] | undefined;
  #networks: PeerMap<number> | undefined;

  constructor(node: PolicyNode, settings: Settings) {
    this.node = node;
    this.settings = settings;
    this.#lone = new PeerMap(node);
    this.#loneMs = new PeerMap(node);
  }

  /** Queues a new transaction for the peers, now or later. */
  protected abstract distribute(tx: Tx): void;

  /** The most that one flush announces, of so many that are queued. */
  protected abstract limit(queued: number): number;

  /** If present, it is given every flush in place of the peer. */
  protected send?(txs: readonly Tx[], peer: Peer): void;

  onTransaction(tx: Tx): void {
    this.#numbers.set(tx, ++this.#count);
    this.distribute(tx);
  }

  /** An inbound announcer is asked late, and last. */
  requestDelayMs(announcer: Peer): number {
    return announcer.inbound ? this.settings.requestDelay : 0;
  }

  chooseAnnouncer(announcers: readonly Peer[]): Peer {
    const preferred = announcers.filter((peer) => !peer.inbound);
    return this.node.random.pick(preferred.length > 0 ? preferred : announcers) as Peer;
  }

  serves(tx: Tx, peer: Peer): boolean {
    return (this.#numbers.get(tx) ?? Number.POSITIVE_INFINITY) <= this.#servedUpTo(peer);
  }

  queue(tx: Tx, peer: Peer): void {
    const { node } = this;
    if (peer.inbound || this.send || this.#queues?.lengthOf(peer)) {
      if (this.#ownQueues().add(tx, peer)) this.#arm(peer);
    } else if (node.knows(peer, tx)) return;
    else if (this.#awaitsLone(peer)) {
      this.#ownQueues().add(tx, peer);
      const lone = this.#lone.get(peer);
      node.at(this.#loneMs.get(peer) as number, () => this.#flush(peer, lone));
    } else {
      if (this.#lone.get(peer)) this.#flushedUpTo(peer, this.#servedUpTo(peer));
      const delayMs = node.random.exponential(this.settings.outbound);
      node.announce(tx, peer, delayMs);
      this.#lone.set(peer, tx);
      this.#loneMs.set(peer, node.now() + delayMs - HAIR_MS);
    }
  }

  /** Flushes an inbound peer when its timer next goes off, even if nothing is queued for it. */
  protected awaitFlush(peer: Peer): void {
    if (this.#ownQueues().open(peer)) this.#arm(peer);
  }

  #ownQueues(): InvQueues {
    this.#queues ??= new InvQueues(this.node);
    return this.#queues;
  }

  #awaitsLone(peer: Peer): boolean {
    return (this.#loneMs.get(peer) ?? Number.NEGATIVE_INFINITY) > this.node.now();
  }

  #servedUpTo(peer: Peer): number {
    const lone = this.#awaitsLone(peer) ? undefined : this.#lone.get(peer);
    return Math.max(this.#countAtFlush?.get(peer) ?? 0, (lone && this.#numbers.get(lone)) ?? 0);
  }

  #flushedUpTo(peer: Peer, count: number): void {
    this.#countAtFlush ??= new PeerMap(this.node);
    this.#countAtFlush.set(peer, count);
  }

  /** A `lone` one cannot be held back, so it leaves even if the limit would have kept it. */
  #flush(peer: Peer, lone?: Tx): void {
    const queues = this.#ownQueues();
    const queued = queues.lengthOf(peer);
    if (queued > 0) this.#flushedUpTo(peer, this.#count);
    const joins = lone !== undefined && !this.node.knows(peer, lone);
    const best = queues.take(peer, this.limit(queued + Number(joins)) - Number(joins));
    const batch = joins ? [lone, ...best].sort(byPriority) : best;
    if (this.send) this.send(batch, peer);
    else this.node.announceBatch(batch, peer);
    if (queues.lengthOf(peer) > 0) this.#arm(peer);
  }

  #arm(peer: Peer): void {
    if (!peer.inbound) {
      this.node.after(this.node.random.exponential(this.settings.outbound), this.#flush.bind(this, peer));
      return;
    }
    const network = this.#networkOf(peer);
    if (!this.#waiting?.[network]?.push(peer)) this.#armInbound(network, [peer]);
  }

  #armInbound(network: number, due: Peer[]): void {
    this.#waiting ??= [];
    const waiting = this.#waiting;
    waiting[network] = due;
    this.node.after(this.node.random.exponential(this.settings.inbound), () => {
      waiting[network] = undefined;
      for (const peer of due) this.#flush(peer);
    });
  }

  /** Each inbound link came over a network drawn at random, and stays on it. */
  #networkOf(peer: Peer): number {
    // Older records name no number of networks.
    const { networks = 1 } = this.settings;
    if (networks === 1) return 0;
    this.#networks ??= new PeerMap(this.node);
    const network = this.#networks.get(peer) ?? this.node.random.integer(networks);
    this.#networks.set(peer, network);
    return network;
  }
}

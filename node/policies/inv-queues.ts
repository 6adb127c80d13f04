import { type Peer, type PolicyNode, param, type Relay, type Timing, type Tx } from './api.js';
import { PeerMap, TxMap } from './light-maps.js';

/** An exponential wait is this many times its mean once in 10^17. */
export const LONGEST_IN_MEANS = 40;
export const REQUEST_TIMEOUT_MS = 60_000;

/** Bitcoin Core 0.13's mean times between flushes, and the most that one flush announces. */
export const flushParams = {
  inbound: param.duration('5s', { positive: true }),
  outbound: param.duration('2s', { positive: true }),
  batch: param.integer(35, { min: 1 }),
};

export interface FlushSettings {
  readonly inbound: number;
  readonly outbound: number;
  readonly batch: number;
}

/** `otherWaitMs` is the longest that the policy holds a transaction for any other reason. */
export function flushTiming({ inbound, outbound }: Omit<FlushSettings, 'batch'>, otherWaitMs = 0): Timing {
  return {
    scaleMs: Math.min(inbound, outbound),
    longestWaitMs: LONGEST_IN_MEANS * Math.max(inbound, outbound) + REQUEST_TIMEOUT_MS + otherWaitMs,
    independent: false,
  };
}

/** Core sorts by fee rate. Like that order, this one is the same at every node and hides the order of arrival. */
export function byPriority(a: Tx, b: Tx): number {
  return a.txid < b.txid ? -1 : 1;
}

/** Per peer, the announcements that wait for its next flush. */
export class InvQueues {
  readonly #node: PolicyNode;
  /** Most queues hold one transaction, which stands for itself. */
  readonly #queues: PeerMap<Tx | Tx[]>;

  constructor(node: PolicyNode) {
    this.#node = node;
    this.#queues = new PeerMap(node);
  }

  /** Returns true when this starts a queue, which then needs a flush. */
  add(tx: Tx, peer: Peer): boolean {
    if (this.#node.knows(peer, tx)) return false;
    const queue = this.#queues.get(peer);
    if (Array.isArray(queue)) queue.push(tx);
    else this.#queues.set(peer, queue ? [queue, tx] : tx);
    return !queue;
  }

  /** Starts an empty queue. Returns false if the peer has one. */
  open(peer: Peer): boolean {
    if (this.#queues.get(peer)) return false;
    this.#queues.set(peer, []);
    return true;
  }

  lengthOf(peer: Peer): number {
    const queue = this.#queues.get(peer);
    return Array.isArray(queue) ? queue.length : Number(queue !== undefined);
  }

  /** Removes and returns the best that the peer does not know, up to `limit`. */
  take(peer: Peer, limit = Number.POSITIVE_INFINITY): Tx[] {
    const queue = this.#queues.get(peer) ?? [];
    let batch: Tx[];
    if (Array.isArray(queue)) batch = this.#unknownTo(peer, queue).sort(byPriority);
    else batch = this.#node.knows(peer, queue) ? [] : [queue];
    this.#queues.set(peer, batch.length > limit ? batch.splice(limit) : undefined);
    return batch;
  }

  /** Announces what `take` gives, and returns it. */
  flush(peer: Peer, limit: number): Tx[] {
    const batch = this.take(peer, limit);
    this.#node.announceBatch(batch, peer);
    return batch;
  }

  #unknownTo(peer: Peer, txs: readonly Tx[]): Tx[] {
    return txs.filter((tx) => !this.#node.knows(peer, tx));
  }
}

/**
 * Core 0.13's relay: an exponential timer per peer flushes its queue. Core's timers always run. These start when
 * something is queued, which comes to the same, since an exponential wait has no memory.
 */
export function perPeerFlushes(
  node: PolicyNode,
  { inbound, outbound, batch }: FlushSettings,
  requestTimeoutMs = REQUEST_TIMEOUT_MS,
): Relay {
  const queues = new InvQueues(node);
  const announced = new TxMap<true>();
  const flush = (peer: Peer): void => {
    for (const tx of queues.flush(peer, batch)) announced.set(tx, true);
    if (queues.lengthOf(peer) > 0) arm(peer);
  };
  const arm = (peer: Peer): void => {
    node.after(node.random.exponential(peer.inbound ? inbound : outbound), flush.bind(undefined, peer));
  };
  return {
    onTransaction(tx) {
      for (const peer of node.peers) if (queues.add(tx, peer)) arm(peer);
    },
    requestTimeoutMs,
    serves: (tx) => announced.get(tx) ?? false,
  };
}

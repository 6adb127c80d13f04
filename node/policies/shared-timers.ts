import { type Peer, type PolicyNode, param, type Relay, type Tx } from './api.js';
import { flushParams, REQUEST_TIMEOUT_MS } from './inv-queues.js';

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

/** An exponential timer for each outbound peer, and one for all the inbound peers of each network. */
export class FlushTimers {
  readonly #node: PolicyNode;
  readonly #settings: TimerSettings;
  readonly #flush: (peer: Peer) => void;
  /** Per network, the peers that wait for its timer. */
  readonly #waiting: (Peer[] | undefined)[] = [];
  #networks: WeakMap<Peer, number> | undefined;

  constructor(node: PolicyNode, settings: TimerSettings, flush: (peer: Peer) => void) {
    this.#node = node;
    this.#settings = settings;
    this.#flush = flush;
  }

  /** Flushes the peer when its timer next goes off. */
  arm(peer: Peer): void {
    const node = this.#node;
    if (!peer.inbound) {
      node.after(node.random.exponential(this.#settings.outbound), () => this.#flush(peer));
      return;
    }
    const network = this.#networkOf(peer);
    if (this.#waiting[network]?.push(peer)) return;
    const due = [peer];
    this.#waiting[network] = due;
    node.after(node.random.exponential(this.#settings.inbound), () => {
      this.#waiting[network] = undefined;
      for (const each of due) this.#flush(each);
    });
  }

  /** Each inbound link came over a network drawn at random, and stays on it. */
  #networkOf(peer: Peer): number {
    // Older records name no number of networks.
    const { networks = 1 } = this.#settings;
    if (networks === 1) return 0;
    this.#networks ??= new WeakMap();
    const network = this.#networks.get(peer) ?? this.#node.random.integer(networks);
    this.#networks.set(peer, network);
    return network;
  }
}

/** Transactions are numbered as they come. A peer is served those that came before its latest flush. */
export class MempoolSequence {
  readonly #numbers = new WeakMap<Tx, number>();
  readonly #countAtFlush = new WeakMap<Peer, number>();
  #count = 0;

  add(tx: Tx): void {
    this.#numbers.set(tx, ++this.#count);
  }

  flushed(peer: Peer): void {
    this.#countAtFlush.set(peer, this.#count);
  }

  serves(tx: Tx, peer: Peer): boolean {
    return (this.#numbers.get(tx) ?? Number.POSITIVE_INFINITY) <= (this.#countAtFlush.get(peer) ?? 0);
  }
}

/** The whole relay, given what a new transaction sets off. An inbound announcer is asked late and last. */
export function relayPreferringOutbound(
  node: PolicyNode,
  { requestDelay }: TimerSettings,
  sequence: MempoolSequence,
  queue: (tx: Tx) => void,
): Relay {
  return {
    onTransaction(tx) {
      sequence.add(tx);
      queue(tx);
    },
    requestDelayMs: (announcer) => (announcer.inbound ? requestDelay : 0),
    chooseAnnouncer(announcers) {
      const preferred = announcers.filter((peer) => !peer.inbound);
      return node.random.pick(preferred.length > 0 ? preferred : announcers) as Peer;
    },
    requestTimeoutMs: REQUEST_TIMEOUT_MS,
    serves: (tx, peer) => sequence.serves(tx, peer),
  };
}

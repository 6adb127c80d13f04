// What Bitcoin Core 31 and 32 have in common. The names in comments are those of net_processing.cpp.
import { type Peer, type PolicyNode, param, type Relay, type Tx } from './api.js';
import { flushParams, REQUEST_TIMEOUT_MS } from './flushes.js';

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
 * Returns the function that has a peer flushed at its m_next_inv_send_time. Core's timers always run. These start when
 * something waits, which comes to the same, since an exponential wait has no memory.
 */
export function invTimers(
  node: PolicyNode,
  settings: TimerSettings,
  flush: (peer: Peer) => void,
): (peer: Peer) => void {
  const { inbound, outbound, networks = 1 } = settings;
  // Each inbound link came over a network drawn at random, and stays on it.
  const networkOf = networks > 1 ? new WeakMap<Peer, number>() : undefined;
  /** Per network, the inbound peers that wait for its timer. */
  const waiting: (Peer[] | undefined)[] = [];

  return (peer) => {
    if (!peer.inbound) return node.flushAfter(node.random.exponential(outbound), peer, flush);
    // NextInvToInbounds: the inbound peers of a network share one timer, so more links hear no sooner than one.
    if (networkOf?.has(peer) === false) networkOf.set(peer, node.random.integer(networks));
    const network = networkOf?.get(peer) ?? 0;
    if (waiting[network]) return void waiting[network].push(peer);
    const due = [peer];
    waiting[network] = due;
    node.after(node.random.exponential(inbound), () => {
      waiting[network] = undefined;
      for (const each of due) flush(each);
    });
  };
}

/** The hooks of a node that relays with `onTransaction`, and that asks and serves as Core does. */
export function coreRelay(node: PolicyNode, { requestDelay }: TimerSettings, onTransaction: (tx: Tx) => void): Relay {
  return {
    onTransaction,
    // TxRequestTracker: an inbound announcer is asked late, and last.
    requestDelayMs: (announcer) => (announcer.inbound ? requestDelay : 0),
    chooseAnnouncer(announcers) {
      const preferred = announcers.filter((peer) => !peer.inbound);
      return node.random.pick(preferred.length > 0 ? preferred : announcers) as Peer;
    },
    requestTimeoutMs: REQUEST_TIMEOUT_MS,
    // FindTxForGetData: a peer is served what entered the mempool before its m_last_inv_sequence.
    serves: (tx, peer) => node.flushedSince(tx, peer),
  };
}

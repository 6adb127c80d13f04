import { definePolicy, type Peer, type PolicyNode, type Relay, type Tx } from 'earshot';

// Bitcoin Core's relay with none of its past leaks. Each file beside this one puts one of them back:
//
//   earshot compare --baseline examples/history/sound.ts --policy examples/history/order.ts

export const INBOUND_MS = 5000;
export const OUTBOUND_MS = 2000;
export const like = { needsOutbound: true, timing: () => ({ scaleMs: OUTBOUND_MS, longestWaitMs: 300_000 }) };

interface Changes {
  /** Whether the inbound peers share one timer. */
  readonly sharedTimer?: boolean;
  /** Whether a flush is put in an order that is the same at every node. */
  readonly sorted?: boolean;
  onFlush?(peer: Peer): void;
}

/** Each peer has a queue of announcements, which a timer flushes. */
export function flushing(node: PolicyNode, { sharedTimer = true, sorted = true, onFlush }: Changes = {}) {
  let waiting: Peer[] = [];

  function flush(peer: Peer): void {
    const txs = node.takeQueue(peer);
    if (sorted) txs.sort((a, b) => (a.txid < b.txid ? -1 : 1));
    node.announceBatch(txs, peer);
    onFlush?.(peer);
  }

  function flushInbound(): void {
    const due = waiting;
    waiting = [];
    for (const peer of due) flush(peer);
  }

  function queue(tx: Tx, peer: Peer): void {
    if (!node.queue(tx, peer)) return;
    if (!peer.inbound || !sharedTimer) {
      node.flushAfter(node.random.exponential(peer.inbound ? INBOUND_MS : OUTBOUND_MS), peer, flush);
    } else if (waiting.push(peer) === 1) node.after(node.random.exponential(INBOUND_MS), flushInbound);
  }

  const hooks = {
    onTransaction(tx: Tx): void {
      for (const peer of node.peers) queue(tx, peer);
    },
    requestDelayMs: (announcer: Peer): number => (announcer.inbound ? 2000 : 0),
    serves: (tx: Tx, peer: Peer): boolean => node.flushedSince(tx, peer),
  } satisfies Relay;
  return { hooks, queue };
}

export default definePolicy({ name: 'sound', ...like, start: (node) => flushing(node).hooks });

import { definePolicy, type Peer, param, type Tx } from './api.js';
import { flushParams, flushTiming, InvQueues, REQUEST_TIMEOUT_MS } from './inv-queues.js';

const MAX_BATCH = 1000;

/** Bitcoin Core 31: all inbound peers share one timer, and an inbound announcer is asked late and last. */
export default definePolicy({
  name: 'core-31',
  params: { ...flushParams, batch: param.integer(70, { min: 1, max: MAX_BATCH }), requestDelay: param.duration('2s') },
  needsOutbound: true,
  timing: (params) => flushTiming(params, params.requestDelay),
  start(node, { inbound, outbound, batch, requestDelay }) {
    const queues = new InvQueues(node);
    // Transactions are numbered as they come. A peer is served those that came before its latest flush.
    const numbers = new WeakMap<Tx, number>();
    const countAtFlush = new WeakMap<Peer, number>();
    let count = 0;
    let waitingInbound: Peer[] = [];

    const flush = (peer: Peer): void => {
      countAtFlush.set(peer, count);
      queues.flush(peer, Math.min(MAX_BATCH, batch + 5 * Math.floor(queues.lengthOf(peer) / 1000)));
      if (queues.lengthOf(peer) > 0) arm(peer);
    };
    const flushInbound = (): void => {
      const due = waitingInbound;
      waitingInbound = [];
      due.forEach(flush);
    };
    const arm = (peer: Peer): void => {
      if (!peer.inbound) node.after(node.random.exponential(outbound), () => flush(peer));
      else if (waitingInbound.push(peer) === 1) node.after(node.random.exponential(inbound), flushInbound);
    };

    return {
      onTransaction(tx) {
        numbers.set(tx, ++count);
        for (const peer of node.peers) if (queues.add(tx, peer)) arm(peer);
      },
      requestDelayMs: (announcer) => (announcer.inbound ? requestDelay : 0),
      chooseAnnouncer(announcers) {
        const preferred = announcers.filter((peer) => !peer.inbound);
        return node.random.pick(preferred.length > 0 ? preferred : announcers) as Peer;
      },
      requestTimeoutMs: REQUEST_TIMEOUT_MS,
      serves: (tx, peer) => (numbers.get(tx) ?? Number.POSITIVE_INFINITY) <= (countAtFlush.get(peer) ?? 0),
    };
  },
});

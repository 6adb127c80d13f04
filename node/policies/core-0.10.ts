import { definePolicy, type Peer, param, type Timer, type Tx } from './api.js';
import { LONGEST_IN_MEANS } from './flushes.js';

const REQUEST_TIMEOUT_MS = 120_000;
/** A peer waits a mean of one pass per peer. The 2015 snapshot's hub has 2,490. */
const MOST_PEERS = 2500;

/** Bitcoin Core 0.10: each pass flushes one peer, drawn with replacement. One transaction in four goes to all at once. */
export default definePolicy({
  name: 'core-0.10',
  params: { pass: param.duration('100ms', { positive: true }), blast: param.probability(0.25) },
  timing: ({ pass }) => ({
    scaleMs: pass,
    longestWaitMs: LONGEST_IN_MEANS * MOST_PEERS * pass + REQUEST_TIMEOUT_MS,
    independent: false,
  }),
  start(node, { pass, blast }) {
    // Nodes' loops are not in step. The margin keeps a rounded time from falling just before its own pass.
    const phaseMs = node.random.uniform() * pass;
    const timeOf = (index: number): number => phaseMs + index * pass;
    const latestPass = (): number => Math.floor((node.now() + 1e-5 - phaseMs) / pass);

    const queues = new Map<Peer, Tx[]>();
    /** The keys of `queues`, to draw from. */
    let waiting: Peer[] = [];
    let next: { index: number; timer: Timer } | undefined;
    let blasts: Tx[] = [];

    /** Skips to the first pass after this one that draws a waiting peer. The number of passes is geometric. */
    const arm = (after: number): void => {
      next?.timer.cancel();
      next = undefined;
      if (waiting.length === 0) return;
      const misses = Math.floor(node.random.exponential(-1 / Math.log1p(-waiting.length / node.peers.length)));
      const index = after + 1 + misses;
      next = { index, timer: node.at(timeOf(index), () => trickle(index)) };
    };
    const trickle = (index: number): void => {
      const drawn = node.random.integer(waiting.length);
      const peer = waiting[drawn];
      waiting[drawn] = waiting[waiting.length - 1];
      waiting.pop();
      node.announceBatch(queues.get(peer) ?? [], peer);
      queues.delete(peer);
      arm(index);
    };
    /** The odds changed. A pass that is due already keeps its draw. */
    const redraw = (): void => {
      if (!next || next.index > latestPass() || waiting.length === 0) arm(latestPass());
    };
    const blastAll = (): void => {
      for (const peer of node.peers) node.announceBatch(blasts, peer);
      blasts = [];
    };

    return {
      onTransaction(tx) {
        if (node.random.chance(blast)) {
          if (blasts.push(tx) === 1) node.at(timeOf(latestPass() + 1), blastAll);
          return;
        }
        for (const peer of node.peers) {
          if (node.knows(peer, tx)) continue;
          const queue = queues.get(peer);
          if (queue) queue.push(tx);
          else {
            queues.set(peer, [tx]);
            waiting.push(peer);
          }
        }
        redraw();
      },
      onConnect: redraw,
      onDisconnect(peer) {
        if (queues.delete(peer)) waiting = waiting.filter((other) => other !== peer);
        redraw();
      },
      // Input is read only during a pass.
      requestDelayMs: () => Math.max(0, timeOf(latestPass() + 1) - node.now()),
      requestTimeoutMs: REQUEST_TIMEOUT_MS,
      serves: () => true,
    };
  },
});

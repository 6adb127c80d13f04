import { definePolicy, type Peer, type PolicyNode, param, type Tx } from './api.js';
import { byPriority, flushTiming } from './flushes.js';
import { invTimers } from './shared-timers.js';
import { type BucketSettings, bucketedRelay, bucketParams } from './token-buckets.js';

/** From one round with a peer to the next. */
const INTERVAL_MS = { separate: 30_000, hybrid: 8000 };
const FANOUT_ROTATION_MS = 600_000;

const params = {
  mode: param.choice('separate', 'hybrid'),
  /** Zero stands for the mode's own. */
  interval: param.duration('0'),
  q: param.probability(0.25),
  outboundFanout: param.integer(4),
  inboundFanout: param.probability(0.1),
  ...bucketParams,
};

interface Settings extends BucketSettings {
  readonly mode: keyof typeof INTERVAL_MS;
  readonly interval: number;
  readonly q: number;
  readonly outboundFanout: number;
  readonly inboundFanout: number;
}

const intervalMsOf = ({ interval, mode }: Settings): number => interval || INTERVAL_MS[mode];

/** Erlay: Core 32, where some links learn what the other end lacks from sketches, and are told only that. */
export default definePolicy({
  name: 'erlay',
  params,
  needsOutbound: true,
  reconciles: ({ mode }) => (mode === 'hybrid' ? 'all-links' : 'marked-links'),
  timing: (settings) => flushTiming(settings, settings.requestDelay + 2 * intervalMsOf(settings)),
  start(node, settings) {
    const floods = settings.mode === 'hybrid' ? fanout(node, settings) : undefined;
    const answers = new WeakMap<Peer, () => void>();
    const flushLater = invTimers(node, settings, (peer) => {
      const txs = node.takeQueue(peer).sort(byPriority);
      const isFlooded = (tx: Tx): boolean => floods?.(tx, peer) || !node.addToSet(tx, peer);
      node.announceBatch(node.reconciles(peer) ? txs.filter(isFlooded) : txs, peer);
      answers.get(peer)?.();
      answers.delete(peer);
    });
    return {
      onConnect: requestInTurn(node, intervalMsOf(settings), settings.q),
      // In either mode a sketch shows a transaction no sooner than an inv to the same peer would have.
      onSketchRequest(peer, answer) {
        if (settings.mode === 'separate') return answer();
        answers.set(peer, answer);
        flushLater(peer);
      },
      ...bucketedRelay(node, settings, flushLater),
    };
  },
});

/** Asks each reconciling outbound peer for a sketch once an interval, at even gaps. With none it waits to be resumed. */
function requestInTurn(node: PolicyNode, intervalMs: number, q: number): () => void {
  const listeners = (): Peer[] => node.peers.filter((peer) => !peer.inbound && node.reconciles(peer));
  let turn = 0;
  let running = false;
  const request = (): void => {
    const peers = listeners();
    running = peers.length > 0;
    if (!running) return;
    node.requestSketch(peers[turn++ % peers.length], q);
    node.after(intervalMs / peers.length, request);
  };
  const resume = (): void => {
    const count = running ? 0 : listeners().length;
    if (count === 0) return;
    running = true;
    turn = node.random.integer(count);
    node.after((node.random.uniform() * intervalMs) / count, request);
  };
  resume();
  return resume;
}

/** The hybrid's rule for what is flooded on a reconciling link all the same. */
function fanout(node: PolicyNode, { outboundFanout, inboundFanout }: Settings): (tx: Tx, peer: Peer) => boolean {
  let targets = new Set<Peer>();
  let rotationMs = 0;
  return (tx, peer) => {
    if (!peer.inbound)
      return node.peers.filter((other) => !other.inbound && node.knows(other, tx)).length <= outboundFanout;
    if (node.now() >= rotationMs) {
      const diallers = node.peers.filter((other) => other.inbound && node.reconciles(other));
      targets = new Set(node.random.shuffled(diallers).slice(0, Math.floor(inboundFanout * diallers.length)));
      rotationMs = node.now() + node.random.exponential(FANOUT_ROTATION_MS);
    }
    return targets.has(peer);
  };
}

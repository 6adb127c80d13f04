import { type Peer, type PolicyNode, param, type Relay, type Tx } from './api.js';
import { byPriority } from './flushes.js';
import { coreRelay, invTimers, type TimerSettings, timerParams } from './shared-timers.js';

const CAPACITY_SECONDS = 30;
const OVERDRAFT_SECONDS = 5;
const OUTBOUND_MULTIPLIER = 2.5;
const CHECK_DELAY_MS = 100;

/** `sendRate` is Core's `-txsendrate`, in transactions a second. */
export const bucketParams = { ...timerParams, sendRate: param.integer(14, { min: 1, max: 1000 }) };

export interface BucketSettings extends TimerSettings {
  readonly sendRate: number;
}

/**
 * InvToSendBucket: the backlog in front of the queues of all inbound peers, or of all outbound ones.
 * Returns the function that adds a transaction to it, which costs one token.
 */
function tokenBucket(node: PolicyNode, inbound: boolean, sendRate: number, flushLater: (peer: Peer) => void) {
  const perMs = (sendRate * (inbound ? 1 : OUTBOUND_MULTIPLIER)) / 1000;
  let backlog: Tx[] = [];
  let tokens = sendRate * CAPACITY_SECONDS;
  let refilledMs = node.now();
  let checking = false;

  /** Any balance above zero may be overdrawn, so a backlog leaves in batches. */
  const release = (): void => {
    const best = backlog.filter((tx) => node.has(tx)).sort(byPriority);
    const peers = node.peers.filter((peer) => peer.inbound === inbound);
    backlog = best.splice(Math.floor(tokens + sendRate * OVERDRAFT_SECONDS));
    tokens -= best.length;
    for (const peer of peers) for (const tx of best) if (node.queue(tx, peer)) flushLater(peer);
    if (peers.length === 0) backlog = [];
  };
  const check = (): void => {
    tokens = Math.min(sendRate * CAPACITY_SECONDS, tokens + perMs * (node.now() - refilledMs));
    refilledMs = node.now();
    if (tokens > 0) release();
    if (backlog.length === 0 || checking) return;
    // Core looks every 100 ms. This skips the looks that would find the bucket still empty.
    checking = true;
    node.after(CHECK_DELAY_MS * (1 + Math.floor(-tokens / perMs / CHECK_DELAY_MS)), () => {
      checking = false;
      check();
    });
  };
  return (tx: Tx): void => {
    backlog.push(tx);
    check();
  };
}

/** Bitcoin Core 32's relay. Unless `flushLater` does otherwise, a flush announces the whole queue. */
export function bucketedRelay(
  node: PolicyNode,
  settings: BucketSettings,
  flushLater = invTimers(node, settings, (peer) => node.announceBatch(node.takeQueue(peer).sort(byPriority), peer)),
): Relay {
  const buckets = [true, false].map((inbound) => tokenBucket(node, inbound, settings.sendRate, flushLater));
  return coreRelay(node, settings, (tx) => {
    for (const add of buckets) add(tx);
  });
}

import { type PolicyNode, param, type Tx } from './api.js';
import { byPriority } from './inv-queues.js';
import { SharedTimerRelay, type TimerSettings, timerParams } from './shared-timers.js';

const CAPACITY_SECONDS = 30;
const OVERDRAFT_SECONDS = 5;
const OUTBOUND_MULTIPLIER = 2.5;
const CHECK_DELAY_MS = 100;

/** `sendRate` is Core's `-txsendrate`, in transactions a second. */
export const bucketParams = { ...timerParams, sendRate: param.integer(14, { min: 1, max: 1000 }) };

export interface BucketSettings extends TimerSettings {
  readonly sendRate: number;
}

/** The backlog in front of the queues of all inbound peers, or of all outbound ones. A transaction costs one token. */
class TokenBucket {
  readonly #node: PolicyNode;
  readonly #inbound: boolean;
  readonly #sendRate: number;
  readonly #relay: BucketedRelay;
  #backlog: Tx[] = [];
  #tokens: number;
  #refilledMs: number;
  #checking = false;

  constructor(node: PolicyNode, inbound: boolean, sendRate: number, relay: BucketedRelay) {
    this.#node = node;
    this.#inbound = inbound;
    this.#sendRate = sendRate;
    this.#relay = relay;
    this.#tokens = sendRate * CAPACITY_SECONDS;
    this.#refilledMs = node.now();
  }

  add(tx: Tx): void {
    this.#backlog.push(tx);
    this.#check();
  }

  #check(): void {
    const node = this.#node;
    const perMs = (this.#sendRate * (this.#inbound ? 1 : OUTBOUND_MULTIPLIER)) / 1000;
    this.#tokens = Math.min(this.#sendRate * CAPACITY_SECONDS, this.#tokens + perMs * (node.now() - this.#refilledMs));
    this.#refilledMs = node.now();
    if (this.#tokens > 0) this.#release();
    if (this.#backlog.length === 0 || this.#checking) return;
    // Core looks every 100 ms. This skips the looks that would find the bucket still empty.
    this.#checking = true;
    node.after(CHECK_DELAY_MS * (1 + Math.floor(-this.#tokens / perMs / CHECK_DELAY_MS)), () => {
      this.#checking = false;
      this.#check();
    });
  }

  /** Any balance above zero may be overdrawn, so a backlog leaves in batches. */
  #release(): void {
    const node = this.#node;
    const best = this.#backlog.filter((tx) => node.has(tx)).sort(byPriority);
    this.#backlog = best.splice(Math.floor(this.#tokens + this.#sendRate * OVERDRAFT_SECONDS));
    this.#tokens -= best.length;
    let served = false;
    for (const peer of node.peers) {
      if (peer.inbound !== this.#inbound) continue;
      served = true;
      for (const tx of best) this.#relay.queue(tx, peer);
    }
    if (!served) this.#backlog = [];
  }
}

/** Bitcoin Core 32's relay. A flush announces the whole queue. */
export class BucketedRelay<Settings extends BucketSettings = BucketSettings> extends SharedTimerRelay<Settings> {
  readonly #inbound = new TokenBucket(this.node, true, this.settings.sendRate, this);
  readonly #outbound = new TokenBucket(this.node, false, this.settings.sendRate, this);

  protected distribute(tx: Tx): void {
    this.#inbound.add(tx);
    this.#outbound.add(tx);
  }

  protected limit(): number {
    return Number.POSITIVE_INFINITY;
  }
}

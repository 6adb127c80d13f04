import { definePolicy, type Peer, param, type Timer, type Tx } from './api.js';
import { flushTiming } from './inv-queues.js';
import { BucketedRelay, type BucketSettings, bucketParams } from './token-buckets.js';

const MAX_ATTEMPTS = 1000;

interface Settings extends BucketSettings {
  readonly recipients: number;
  readonly stale: number;
  /** Stale transactions are looked for after this, and up to half as long again. */
  readonly recheck: number;
}

class PrivateRelay extends BucketedRelay<Settings> {
  readonly #unconfirmed = new Map<Tx, { attempts: number; sentMs: number }>();
  #timer: Timer | undefined;

  onOwn(tx: Tx): void {
    for (let sent = 0; sent < this.settings.recipients; sent++) this.#handOver(tx);
    if (!this.#unconfirmed.has(tx)) this.node.log('keeps it: there is no server to hand it to');
    // Core's check always runs, so the first is partly spent.
    else this.#timer ??= this.#recheckAfter(this.node.random.uniform());
  }

  override onTransaction(tx: Tx): void {
    if (this.#unconfirmed.delete(tx) && this.#unconfirmed.size === 0) {
      this.#timer?.cancel();
      this.#timer = undefined;
    }
    super.onTransaction(tx);
  }

  /** A private link takes no announcements, so it is not among the peers. It names a txid, which costs a second wait. */
  override requestDelayMs(announcer: Peer): number {
    return super.requestDelayMs(announcer) * (this.node.peers.includes(announcer) ? 1 : 2);
  }

  #handOver(tx: Tx): void {
    const { node } = this;
    const attempts = (this.#unconfirmed.get(tx)?.attempts ?? 0) + 1;
    if (attempts <= MAX_ATTEMPTS && node.sendPrivately(tx)) this.#unconfirmed.set(tx, { attempts, sentMs: node.now() });
    else this.#unconfirmed.delete(tx);
  }

  #recheckAfter(share: number): Timer {
    const { node, settings } = this;
    return node.after(share * settings.recheck * (1 + node.random.uniform() / 2), () => {
      for (const [tx, { sentMs }] of this.#unconfirmed) if (node.now() - sentMs > settings.stale) this.#handOver(tx);
      this.#timer = this.#unconfirmed.size > 0 ? this.#recheckAfter(1) : undefined;
    });
  }
}

/** Core's `-privatebroadcast`: a node hands its own transactions to strangers, and relays them once they come back. */
export default definePolicy({
  name: 'private-broadcast',
  params: {
    recipients: param.integer(3, { min: 1, max: 64 }),
    stale: param.duration('1min'),
    recheck: param.duration('2min', { positive: true }),
    ...bucketParams,
  },
  needsOutbound: true,
  needsAddresses: true,
  timing: (params) => flushTiming(params, 2 * params.requestDelay + params.stale + 1.5 * params.recheck),
  start: (node, params) => new PrivateRelay(node, params),
});

import { definePolicy, param, type Timer, type Tx } from './api.js';
import { flushTiming } from './flushes.js';
import { bucketedRelay, bucketParams } from './token-buckets.js';

const MAX_ATTEMPTS = 1000;

/** Core's `-privatebroadcast`: a node hands its own transactions to strangers, and relays them once they come back. */
export default definePolicy({
  name: 'private-broadcast',
  params: {
    recipients: param.integer(3, { min: 1, max: 64 }),
    stale: param.duration('1min'),
    /** Stale transactions are looked for after this, and up to half as long again. */
    recheck: param.duration('2min', { positive: true }),
    ...bucketParams,
  },
  needsOutbound: true,
  needsAddresses: true,
  timing: (params) => flushTiming(params, 2 * params.requestDelay + params.stale + 1.5 * params.recheck),
  start(node, params) {
    const core = bucketedRelay(node, params);
    const unconfirmed = new Map<Tx, { attempts: number; sentMs: number }>();
    let timer: Timer | undefined;

    const handOver = (tx: Tx): void => {
      const attempts = (unconfirmed.get(tx)?.attempts ?? 0) + 1;
      if (attempts <= MAX_ATTEMPTS && node.sendPrivately(tx)) unconfirmed.set(tx, { attempts, sentMs: node.now() });
      else unconfirmed.delete(tx);
    };
    const recheckAfter = (share: number): Timer =>
      node.after(share * params.recheck * (1 + node.random.uniform() / 2), () => {
        for (const [tx, { sentMs }] of unconfirmed) if (node.now() - sentMs > params.stale) handOver(tx);
        timer = unconfirmed.size > 0 ? recheckAfter(1) : undefined;
      });

    return {
      ...core,
      onOwn(tx) {
        for (let sent = 0; sent < params.recipients; sent++) handOver(tx);
        if (!unconfirmed.has(tx)) node.log('keeps it: there is no server to hand it to');
        // Core's check always runs, so the first is partly spent.
        else timer ??= recheckAfter(node.random.uniform());
      },
      onTransaction(tx, from) {
        if (unconfirmed.delete(tx) && unconfirmed.size === 0) {
          timer?.cancel();
          timer = undefined;
        }
        core.onTransaction(tx, from);
      },
      // A private link takes no announcements, so it is not among the peers. It names a txid, which costs a second wait.
      requestDelayMs: (peer) => (core.requestDelayMs?.(peer) ?? 0) * (node.peers.includes(peer) ? 1 : 2),
    };
  },
});

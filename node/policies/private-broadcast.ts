import { definePolicy, param, type Timer, type Tx } from './api.js';
import { flushTiming } from './flushes.js';
import { bucketedRelay, bucketParams } from './token-buckets.js';

const MAX_ATTEMPTS = 1000;
const MAX_OPEN_LINKS = 64;

/** What has become of one transaction. `sinceMs` is its last confirmation, or else its start. */
interface Status {
  offers: number;
  confirmations: number;
  sinceMs: number;
}

/** Core's `-privatebroadcast`: a node hands its own transactions to strangers, and relays them once they come back. */
export default definePolicy({
  name: 'private-broadcast',
  params: {
    recipients: param.integer(3, { min: 1, max: 64 }),
    /** How long Tor takes to open a link. */
    dial: param.duration('3s'),
    /** Whether the links that are not yet open are given up when the transaction comes back. */
    cancel: param.boolean(true),
    /** It is stale this long after its last confirmation, or with none, `firstStale` after its start. */
    stale: param.duration('1min'),
    firstStale: param.duration('5min'),
    /** Stale transactions are looked for after this, and up to half as long again. */
    recheck: param.duration('2min', { positive: true }),
    ...bucketParams,
  },
  needsOutbound: true,
  needsAddresses: true,
  timing: (params) =>
    flushTiming(
      params,
      2 * params.requestDelay + params.dial + Math.max(params.stale, params.firstStale) + 1.5 * params.recheck,
    ),
  start(node, params) {
    const core = bucketedRelay(node, params);
    const pending = new Map<Tx, Status>();
    // As in Core, one count serves all transactions, and a link takes its transaction only once it is open.
    let [linksWanted, linksOpen, isDialling] = [0, 0, false];
    let recheck: Timer | undefined;

    const want = (more: number): void => {
      linksWanted = Math.max(0, linksWanted + more);
      if (linksWanted === 0 || isDialling || linksOpen === MAX_OPEN_LINKS) return;
      isDialling = true;
      node.after(params.dial, () => {
        const [neediest] = [...pending].sort(
          ([, a], [, b]) => a.offers - b.offers || a.confirmations - b.confirmations,
        );
        if (neediest) offer(...neediest);
        isDialling = false;
        want(-1);
      });
    };
    const offer = (tx: Tx, status: Status): void => {
      const isOpen = node.sendPrivately(tx, (isConfirmed) => {
        linksOpen--;
        if (isConfirmed) Object.assign(status, { confirmations: status.confirmations + 1, sinceMs: node.now() });
        want(!isConfirmed && pending.size > 0 ? 1 : 0);
      });
      if (isOpen) linksOpen++;
      else node.log('keeps it: there is no server to hand it to');
      if (!isOpen || ++status.offers >= (node.has(tx) ? params.recipients : MAX_ATTEMPTS)) finish(tx);
    };
    const finish = (tx: Tx): void => {
      pending.delete(tx);
      if (pending.size > 0) return;
      recheck?.cancel();
      recheck = undefined;
    };
    const isStale = ({ confirmations, sinceMs }: Status): boolean =>
      node.now() - sinceMs > (confirmations > 0 ? params.stale : params.firstStale);
    const recheckAfter = (share: number): Timer =>
      node.after(share * params.recheck * (1 + node.random.uniform() / 2), () => {
        recheck = recheckAfter(1);
        want([...pending.values()].filter(isStale).length);
      });

    return {
      onOwn(tx) {
        pending.set(tx, { offers: 0, confirmations: 0, sinceMs: node.now() });
        want(params.recipients);
        // Core's check always runs, so the first is partly spent.
        recheck ??= recheckAfter(node.random.uniform());
      },
      ...core,
      onTransaction(tx, from) {
        const status = pending.get(tx);
        if (status && (params.cancel || status.offers >= params.recipients)) finish(tx);
        if (status && params.cancel) want(-Math.max(0, params.recipients - status.confirmations));
        core.onTransaction(tx, from);
      },
      // A private link takes no announcements, so it is not among the peers. It names a txid, which costs a second wait.
      requestDelayMs: (peer) => (core.requestDelayMs?.(peer) ?? 0) * (node.peers.includes(peer) ? 1 : 2),
    };
  },
});

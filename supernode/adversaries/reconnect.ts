import { defineAdversary, type Link, param } from './api.js';
import { knowledgeOf, knowledgeParams } from './knowledge.js';

/** Core hangs up on a peer that sends `mempool` unasked, so only one link in so many does, after its `getdata`. */
const LINKS_PER_MEMPOOL = 8;
/** A link that waits for a flush is given up after this long, since an empty flush sends nothing. */
const LONGEST_STAY_MS = 15_000;

/** An eavesdropper that also keeps opening short links, for what a node does for a new peer. It knows each txid. */
export default defineAdversary({
  name: 'reconnect',
  params: {
    every: param.duration('500ms', { positive: true }),
    /** How long it keeps looking for a transaction after its last message, for a node that announces it again. */
    watch: param.duration('0'),
    servers: param.probability(1),
    ...knowledgeParams,
  },
  means(params, theta) {
    const { every, watch, servers } = params;
    if (every < 10) throw new Error('every must be 10ms or more. Raise it.');
    if (params.start === 'unknown') throw new Error('it knows each txid from the start. Leave out start=unknown.');
    return {
      ...knowledgeOf(params),
      supernode: { theta, servers },
      shortLinks: 3,
      knowsTxids: true,
      patienceMs: Math.max(watch, 2 * every),
      probes: { everyMs: every, fromStart: true },
      words: {
        short: `reconnecting, θ = ${theta}`,
        strength: `θ = ${theta} per node, and a new link every ${every} ms`,
        method: 'The supernode listens, and keeps coming back to every node as a new peer that asks for it.',
      },
    };
  },
  start(port, { every }) {
    /** Per server, the transactions that it has yet to show. */
    const unseen = new Map(port.servers.map((server) => [server, new Set<string>()]));
    /** Per server, the link that waits for a flush, until it has had one or its time is up. */
    const staying = new Map<number, { link: Link; untilMs: number }>();

    const lasting = new Map(port.links.filter(({ number }) => number === 0).map((link) => [link.server, link]));

    /** A link spends one round in its handshake. It then asks, and has one more round to hear the answer. */
    function round(server: number, count: number, shaking?: Link, asking?: Link): void {
      asking?.close();
      const txids = [...(unseen.get(server) ?? [])];
      // An old link asks too, which tells a node that serves early from one that trusts newcomers.
      for (const link of txids.length > 0 ? [lasting.get(server), shaking] : []) link?.send('getdata', { txids });
      if (count % LINKS_PER_MEMPOOL === 0) shaking?.send('mempool', { payload: new Uint8Array(0) });
      const stay = staying.get(server);
      if (!stay || stay.untilMs <= port.now()) {
        stay?.link.close();
        staying.set(server, { link: port.open(server), untilMs: port.now() + LONGEST_STAY_MS });
      }
      const next = port.open(server, every);
      port.after(every, () => round(server, count + 1, next, shaking));
    }
    for (const server of port.servers) {
      port.after(port.random.uniform() * every, () => round(server, port.random.integer(LINKS_PER_MEMPOOL)));
    }

    return {
      onTransaction(txid) {
        for (const txids of unseen.values()) txids.add(txid);
      },
      onMessage({ command, txids }, link) {
        if (command === 'notfound' || command === 'getdata') return;
        for (const txid of txids) unseen.get(link.server)?.delete(txid);
        const stay = staying.get(link.server);
        if (stay?.link === link && command === 'inv') stay.untilMs = port.now();
      },
      onEnd(txid) {
        for (const txids of unseen.values()) txids.delete(txid);
      },
    };
  },
});

import { defineAdversary, type Link, param } from './api.js';
import { knowledgeOf, knowledgeParams } from './knowledge.js';

/** A first round comes a nanosecond after the sighting that sets it off, so that the two never tie. */
const REACTION_MS = 1e-6;
/** A request for a sketch is lost if the server was away. */
const SKETCH_TIMEOUT_MS = 60_000;

/** An eavesdropper that also asks with `getdata`. A server that serves the transaction shows that it holds it. */
export default defineAdversary({
  name: 'prober',
  params: {
    every: param.duration('100ms', { positive: true }),
    from: param.choice('heard', 'start'),
    servers: param.probability(1),
    ...knowledgeParams,
  },
  means(params, theta) {
    const { every, servers } = params;
    const fromStart = params.from === 'start';
    // Every round asks every silent server, so shorter gaps would swamp any run.
    if (every < 1) throw new Error('every must be 1ms or more. Raise it.');
    if (fromStart && params.start === 'unknown') {
      throw new Error('from=start needs the time of the start, and start=unknown hides it. Keep one.');
    }
    return {
      ...knowledgeOf(params),
      supernode: { theta, servers },
      knowsTxids: fromStart,
      reconciles: true,
      patienceMs: every,
      probes: { everyMs: every, fromStart },
      words: {
        short: `prober${fromStart ? ' from the start' : ''}, θ = ${theta}`,
        strength: `θ = ${theta} per node, and a request every ${every} ms`,
        method: `The supernode listens, and keeps asking every node for it ${fromStart ? 'from the start' : 'once it is heard of'}.`,
      },
    };
  },
  start(port, { every, from }) {
    const firstLinks = port.links.filter(({ number }) => number === 0);
    /** Per txid, the servers that have yet to show that they hold it. */
    const silent = new Map<string, Map<number, Link>>();
    const ask = (txid: string, dueMs: number): void => {
      const links = silent.get(txid);
      if (!links?.size) return;
      const request = { txids: [txid] };
      for (const link of links.values()) link.send('getdata', request);
      // A real clock that has fallen behind skips rounds, and does not send them all at once.
      const nextMs = dueMs + every * (1 + Math.max(0, Math.floor((port.now() - dueMs) / every)));
      port.after(Math.max(0, nextMs - port.now()), () => ask(txid, nextMs));
    };

    // Sketches need no txid, so it asks for them from the start and never stops.
    const sketchDueMs = new Map(firstLinks.filter((link) => link.reconciles).map((link) => [link, 0]));
    const askForSketches = (): void => {
      for (const [link, dueMs] of sketchDueMs) {
        if (dueMs > port.now()) continue;
        sketchDueMs.set(link, port.now() + SKETCH_TIMEOUT_MS);
        link.send('reqrecon', { payload: new Uint8Array(4) });
      }
      port.after(every, askForSketches);
    };
    if (sketchDueMs.size > 0) port.after(every, askForSketches);

    return {
      onTransaction(txid) {
        const waitMs = from === 'start' ? 0 : REACTION_MS;
        const dueMs = port.now() + waitMs;
        const links = new Map<number, Link>();
        for (const link of firstLinks) links.set(link.server, link);
        silent.set(txid, links);
        port.after(waitMs, () => ask(txid, dueMs));
      },
      onMessage({ command, txids }, link) {
        if (command === 'notfound' || command === 'getdata') return;
        for (const txid of txids) silent.get(txid)?.delete(link.server);
        if (command !== 'sketch') return;
        // It ends the round as a failure, on which the server announces its whole set: all that any sketch could show.
        sketchDueMs.set(link, 0);
        link.send('reconcildiff', { payload: new Uint8Array(2) });
      },
      onEnd: (txid) => void silent.delete(txid),
    };
  },
});

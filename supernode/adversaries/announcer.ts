import { defineAdversary, param } from './api.js';
import { knowledgeOf, knowledgeParams } from './knowledge.js';

/**
 * An eavesdropper that knows each txid from the start, and announces it to every server. A server asks only for what
 * it lacks, so the sender is among the few that do not ask.
 */
export default defineAdversary({
  name: 'announcer',
  params: {
    /** Whether it leaves each request open. The server then asks nobody else until its request times out. */
    hold: param.boolean(false),
    servers: param.probability(1),
    ...knowledgeParams,
  },
  means(params, theta) {
    if (params.start === 'unknown') throw new Error('it knows each txid from the start. Leave out start=unknown.');
    return {
      ...knowledgeOf(params),
      supernode: { theta, servers: params.servers },
      // A server tells a link nothing that the link has announced, so the θ links only listen.
      furtherLinks: [{}],
      knowsTxids: true,
      words: {
        short: `announcer, θ = ${theta}`,
        strength: `θ = ${theta} per node, and one more link that announces`,
        method: 'The supernode listens, announces the transaction to every node, and notes who does not ask for it.',
      },
    };
  },
  start: (port, { hold }) => ({
    onTransaction(txid) {
      const announcement = { txids: [txid] };
      for (const link of port.furtherLinks) link.send('inv', announcement);
    },
    onMessage({ command, txids, stem }, link) {
      if (command === 'getdata' && txids.length > 0 && !hold) link.send('notfound', { txids, stem });
    },
  }),
});

import { defineAdversary, param } from './api.js';
import { dropping } from './dropping.js';
import { knowledgeOf, knowledgeParams } from './knowledge.js';

/**
 * Tests one suspect of private broadcast. When one of its spies has been given a transaction privately, it hands that
 * to the suspect over an ordinary link. A sender then opens no more links, so a later one clears the suspect.
 */
export default defineAdversary({
  name: 'handback',
  params: {
    /** A server's place in the graph, from 0. */
    suspect: param.integer(0, { min: 0 }),
    p: param.probability(0.1),
    ...knowledgeParams,
  },
  means(params, theta) {
    if (params.start === 'unknown') throw new Error('it has each transaction from the start. Leave out start=unknown.');
    const share = `${Number((100 * params.p).toPrecision(4))} %`;
    return {
      ...knowledgeOf(params),
      supernode: { theta },
      // Its spies hold the transaction back, so that the sender hears of it no other way.
      spies: { p: params.p, drop: true },
      // That gives the supernode the bytes, which it uses only once a spy has them.
      knowsTxids: true,
      words: {
        short: `hand-back, ${share} spies`,
        strength: `θ = ${theta} per node, and about ${share} of the servers are spies that pass nothing on`,
        method: 'What a spy is given privately is handed to one suspect, whose private links would then stop.',
      },
    };
  },
  plan({ servers }, { suspect }) {
    if (!servers.includes(suspect))
      throw new Error(`suspect=${suspect} is no server. Give one, such as ${servers[0]}.`);
  },
  start(port, { suspect }) {
    const link = port.links.find(({ server }) => server === suspect);
    const handed = new Set<string>();
    return {
      onSpyMessage({ command, txids: [txid] }, _spy, from) {
        if (command !== 'tx' || from !== undefined || handed.has(txid)) return;
        handed.add(txid);
        link?.send('tx', { txids: [txid] });
      },
      onEnd: (txid) => void handed.delete(txid),
    };
  },
  startSpy: dropping,
});

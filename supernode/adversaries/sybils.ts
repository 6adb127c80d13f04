import { defineAdversary, param } from './api.js';
import { dropping } from './dropping.js';
import { knowledgeOf, knowledgeParams } from './knowledge.js';

/** Adds `n` servers of its own. A share of every node's outbound links goes to them in place of honest peers. */
export default defineAdversary({
  name: 'sybils',
  params: {
    n: param.integer(20, { min: 1, max: 100_000 }),
    share: param.probability(0.15),
    drop: param.boolean(false),
    ...knowledgeParams,
  },
  means(params) {
    const { n, share, drop } = params;
    return {
      ...knowledgeOf(params),
      spies: { p: share, fixed: true, drop },
      words: {
        short: `${n} ${drop ? 'dropping ' : ''}Sybils`,
        strength: `${n} added spies get ${Number((100 * share).toPrecision(4))} % of every node's outbound links`,
        method: `Its own servers ${drop ? 'pass nothing on' : 'relay like anyone else'}, and note who tells them first.`,
      },
    };
  },
  plan(network, { n, share }) {
    const { graph, random } = network;
    const sybils = Array.from({ length: n }, () => network.addServer());
    for (let node = 0; node < graph.size; node++) {
      // 1.2 links are one, or two for every fifth node.
      const wanted = Math.floor(share * network.outboundLinks(node) + random.uniform());
      if (wanted > n) throw new Error(`a node would dial ${wanted} of only ${n} Sybils. Raise n, or lower share.`);
      const chosen = new Set<number>();
      while (chosen.size < wanted) chosen.add(sybils[random.integer(n)]);
      for (const sybil of chosen) network.divert(node, sybil);
    }
  },
  startSpy: (_spy, { drop }) => (drop ? dropping() : undefined),
});

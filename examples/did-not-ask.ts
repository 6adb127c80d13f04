// A payee's estimator, for the adversary `announcer`. Core asks only for what it lacks, so a server that asks for a
// payment did not send it. Unlike `learned`, this needs no training and no graph, so it is quick on a large network.
import type { Estimator } from 'earshot';

/** With more silent servers than this, the rest may only not have asked yet. */
const FEW = 10;

export default {
  name: 'did-not-ask',
  objection: () => undefined,
  prepare({ graph, supernodeLinks }) {
    const watched = Array.from({ length: graph.size }, (_, node) => node).filter((node) => supernodeLinks(node) > 0);
    return ({ nodes, spies = [], messages }) => {
      const cleared = new Uint8Array(graph.size);
      for (const spy of spies) cleared[spy] = 1;
      messages?.commands.forEach((command, at) => {
        if (command === 'getdata' && messages.heardBy[at] < 0) cleared[messages.nodes[at]] = 1;
      });
      const heard = [...new Set(nodes)].filter((node) => !cleared[node]);
      const silent = watched.filter((node) => !cleared[node] && !heard.includes(node));
      // The nodes that were heard come first, in their order, and the silent ones tie after them.
      const suspects = [...heard, ...(silent.length <= FEW ? silent : [])];
      return { nodes: suspects, scores: suspects.map((_, place) => -Math.min(place, heard.length)) };
    };
  },
} satisfies Estimator;

import { defineAdversary, param } from './api.js';
import { dropping } from './dropping.js';
import { hubsOf } from './hubs.js';
import { knowledgeOf, knowledgeParams } from './knowledge.js';

/** Some servers are the adversary's. They note when and from whom they hear, and relay like any other or `drop`. */
export default defineAdversary({
  name: 'spies',
  params: {
    p: param.probability(0.1),
    place: param.choice('random', 'hubs'),
    fixed: param.boolean(false),
    drop: param.boolean(false),
    ...knowledgeParams,
  },
  means(params) {
    const { p, place, fixed, drop } = params;
    const share = `${Number((100 * p).toPrecision(4))} %`;
    const atHubs = place === 'hubs';
    return {
      ...knowledgeOf(params),
      spies: { p, fixed: fixed || atHubs, drop },
      words: {
        short: `${share} ${drop ? 'dropping ' : ''}spies${atHubs ? ' at the hubs' : ''}`,
        strength: `${atHubs ? 'The best-connected ' : fixed ? '' : 'About '}${share} of the servers are spies${drop ? ' that pass nothing on' : ''}`,
        method: `The spies ${drop ? 'pass nothing on' : 'relay like anyone else'}, and note who tells them first.`,
      },
    };
  },
  plan(network, { p, place, fixed }) {
    if (place === 'hubs') for (const hub of hubsOf(network, p)) network.take(hub);
    else if (fixed) {
      // One order for every share, so that a larger one holds the smaller one's spies.
      const order = network.random.shuffled(network.servers);
      for (const server of order.slice(0, Math.round(p * order.length))) network.take(server);
    }
  },
  startSpy: (_spy, { drop }) => (drop ? dropping() : undefined),
});

import { defineAdversary, param } from './api.js';
import { knowledgeOf, knowledgeParams } from './knowledge.js';

/** Opens θ links to each server, and only listens. */
export default defineAdversary({
  name: 'eavesdropper',
  params: { servers: param.probability(1), ...knowledgeParams },
  means: (params, theta) => ({
    ...knowledgeOf(params),
    supernode: { theta, servers: params.servers },
    words: {
      short: `θ = ${theta}`,
      strength: `θ = ${theta} per node`,
      method: 'A supernode links to every server, and notes who announces it first.',
    },
  }),
});

import * as z from 'zod';
import { param } from '../../node/core/params.js';
import { type AdversaryKind, knowledgeParams, knowledgeSchema, readKnowledge, timingAdversary } from './adversary.js';

const params = { ...knowledgeParams, servers: param.probability(1) };

export const eavesdropperSchema = z.object({
  kind: z.literal('eavesdropper'),
  theta: z.number(),
  servers: z.number(),
  ...knowledgeSchema.shape,
});

/** Opens θ links to each server, and only listens. */
export const eavesdropper: AdversaryKind<z.infer<typeof eavesdropperSchema>, typeof params> = {
  name: 'eavesdropper',
  params,
  example: 'eavesdropper',
  read: (values, theta) => ({ kind: 'eavesdropper', theta, servers: values.servers, ...readKnowledge(values) }),
  meansOf(stored) {
    const { theta, servers } = stored;
    return {
      ...timingAdversary(stored, [servers < 1 && `servers=${servers}`]),
      supernode: { theta, servers },
      words: {
        short: `θ = ${theta}`,
        strength: `θ = ${theta} per node`,
        method: 'A supernode links to every server, and notes who announces it first.',
      },
    };
  },
};

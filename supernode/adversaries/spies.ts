import * as z from 'zod';
import { param } from '../../node/core/params.js';
import { type AdversaryKind, knowledgeParams, knowledgeSchema, readKnowledge, timingAdversary } from './adversary.js';

const params = { p: param.probability(0), fixed: param.boolean(false), ...knowledgeParams };

export const spiesSchema = z.object({
  kind: z.literal('spies'),
  p: z.number(),
  fixed: z.boolean(),
  ...knowledgeSchema.shape,
});

/** Some servers are the adversary's. They relay like any other, and log when and from whom they hear. */
export const spies: AdversaryKind<z.infer<typeof spiesSchema>, typeof params> = {
  name: 'spies',
  params,
  required: 'p',
  example: 'spies:p=0.1',
  read: (values) => ({ kind: 'spies', p: values.p, fixed: values.fixed, ...readKnowledge(values) }),
  meansOf(stored) {
    const { p, fixed } = stored;
    const share = `${Number((100 * p).toPrecision(4))} %`;
    return {
      ...timingAdversary(stored, [`p=${p}`, fixed && 'fixed=true']),
      spies: { p, fixed },
      words: {
        short: `${share} spies`,
        strength: `About ${share} of the nodes are spies`,
        method: 'The spies relay like anyone else, and note who tells them first.',
      },
    };
  },
};

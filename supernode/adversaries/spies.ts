import * as z from 'zod';
import { param } from '../../node/core/params.js';
import { type Message, MSG_DANDELION_TX, MSG_TX } from '../../node/wire/messages.js';
import { VIA_STEM } from '../observation.js';
import { type AdversaryKind, knowledgeParams, knowledgeSchema, readKnowledge, timingAdversary } from './adversary.js';

const params = { p: param.probability(0), fixed: param.boolean(false), drop: param.boolean(false), ...knowledgeParams };

export const spiesSchema = z.object({
  kind: z.literal('spies'),
  p: z.number(),
  fixed: z.boolean(),
  drop: z.boolean().optional(),
  ...knowledgeSchema.shape,
});

/** Some servers are the adversary's. They log when and from whom they hear, and relay like any other or `drop`. */
export const spies: AdversaryKind<z.infer<typeof spiesSchema>, typeof params> = {
  name: 'spies',
  params,
  required: 'p',
  example: 'spies:p=0.1',
  read: ({ p, fixed, drop, ...rest }) => ({ kind: 'spies', p, fixed, ...(drop && { drop }), ...readKnowledge(rest) }),
  meansOf(stored) {
    const { p, fixed, drop = false } = stored;
    const share = `${Number((100 * p).toPrecision(4))} %`;
    return {
      ...timingAdversary(stored, [`p=${p}`, fixed && 'fixed=true', drop && 'drop=true']),
      spies: { p, fixed, drop },
      words: {
        short: `${share} ${drop ? 'dropping ' : ''}spies`,
        strength: `About ${share} of the servers are spies${drop ? ' that pass nothing on' : ''}`,
        method: `The spies ${drop ? 'pass nothing on' : 'relay like anyone else'}, and note who tells them first.`,
      },
    };
  },
};

/**
 * Stands in for the nodes of the spies that drop one transaction, in any runtime. Their nodes are never shown it, and so
 * go on relaying the transactions for which they are no spies.
 */
export class DroppingSpies {
  readonly #txid: string;
  /** Each fetches it once as a stem and once in the open, as a node would. */
  readonly #fetched = new Set<number>();

  constructor(txid: string) {
    this.#txid = txid;
  }

  /** What the spy answers to a message that names the transaction, if anything. */
  answer(spy: number, message: Message, via: number): Message | undefined {
    const key = 2 * spy + Number(via === VIA_STEM);
    if (message.command !== 'inv' || this.#fetched.has(key)) return undefined;
    this.#fetched.add(key);
    return { command: 'getdata', items: [{ type: via === VIA_STEM ? MSG_DANDELION_TX : MSG_TX, txid: this.#txid }] };
  }
}

import * as z from 'zod';

const index = z.int().min(0);
const name = z.string().max(1000);

/** All that a browser can ask for. Names and numbers are then checked against the choices that it was offered. */
export const commandSchema = z.discriminatedUnion('kind', [
  z.strictObject({ kind: z.literal('broadcast'), node: index.optional() }),
  z.strictObject({ kind: z.literal('wallet') }),
  z.strictObject({
    kind: z.literal('set'),
    change: z
      .strictObject({
        policy: name,
        beside: name,
        adversary: name,
        theta: index,
        spyShare: z.number(),
        estimator: name,
      })
      .partial(),
  }),
  z.strictObject({ kind: z.literal('pace'), pace: z.enum(['slow', 'normal', 'fast']) }),
  z.strictObject({ kind: z.literal('automatic'), on: z.boolean() }),
  z.strictObject({ kind: z.literal('hide'), on: z.boolean() }),
  z.strictObject({ kind: z.literal('guess'), node: index }),
  z.strictObject({ kind: z.literal('reveal') }),
  z.strictObject({ kind: z.literal('save') }),
  z.strictObject({ kind: z.literal('show'), tx: index }),
]);

export type Command = z.infer<typeof commandSchema>;

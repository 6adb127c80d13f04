import * as z from 'zod';
import { EstimatorError } from '../../estimator.js';
import { partsOf } from '../../signs/measures.js';
import { GAP_KNOTS } from './calibration.js';
import { featureCount } from './features.js';
import { UNIT_BLOCK } from './network.js';
import { MOST_SIGNS } from './sign-choice.js';

export const MODEL_VERSION = 4;

const bounded = z.number().min(-1e9).max(1e9);
const share = z.number().gt(0).lt(1);

const signSchema = z.object({
  channel: z.union([z.enum(['listening', 'further', 'short', 'spies']), z.templateLiteral(['further ', z.number()])]),
  sign: z.string().refine((sign) => partsOf(sign).measure !== undefined, 'expected a sign'),
  cut: z.number(),
  ...{ sources: share, others: share },
});

const schema = z
  .object({
    version: z.literal(MODEL_VERSION),
    reading: z.object({
      reports: z.int().positive(),
      stepMs: z.number().nonnegative(),
      lagMs: z.number().min(1e-9),
      telltaleMs: z.number().optional(),
      signs: z.array(signSchema).max(MOST_SIGNS).readonly(),
    }),
    /** A feature enters the network less its mean, times its scale. */
    means: z.array(bounded),
    scales: z.array(bounded),
    /** Each has a weight per feature, a bias, and its weight in the score. */
    units: z
      .array(z.array(bounded))
      .min(UNIT_BLOCK)
      .refine((units) => units.length % UNIT_BLOCK === 0, `expected a multiple of ${UNIT_BLOCK} units`),
    /** Per stretch of the gap to the best score, how fast the logarithm of a probability falls. */
    slopes: z.array(bounded.positive()).length(GAP_KNOTS.length),
    /** True when the network lost to first timestamp on held-out spreads. The first reporter then stays on top. */
    followsFirstReport: z.boolean(),
  })
  .refine(
    ({ reading, means, scales, units }) =>
      [means.length, scales.length, ...units.map(({ length }) => length - 2)].every(
        (count) => count === featureCount(reading),
      ),
    'expected a weight for each feature',
  );

/** What training gives: plain JSON. */
export type LearnedModel = z.infer<typeof schema>;

/** Checks a model that may have come from a file. */
export function parseModel(model: unknown): LearnedModel {
  const result = schema.safeParse(model);
  if (result.success) return result.data;
  const [{ path, message }] = result.error.issues;
  throw new EstimatorError(
    `The model of learned is damaged or from another version (${path.join('.') || 'model'}: ${message}). ` +
      'Delete the saved model, and it is trained again.',
  );
}

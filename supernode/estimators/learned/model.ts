import * as z from 'zod';
import { EstimatorError } from '../../estimator.js';
import { GAP_KNOTS } from './calibration.js';
import { FEATURE_COUNTS, type ModelVersion } from './features.js';
import { UNIT_BLOCK } from './network.js';

export const MODEL_VERSION = 3;

const bounded = z.number().min(-1e9).max(1e9);

const schemaOf = <Version extends ModelVersion>(version: Version) =>
  z.object({
    version: z.literal(version),
    reading: z.object({
      reports: z.int().positive(),
      stepMs: z.number().nonnegative(),
      lagMs: z.number().min(1e-9),
      telltaleMs: z.number().optional(),
    }),
    /** A feature enters the network less its mean, times its scale. */
    means: z.array(bounded).length(FEATURE_COUNTS[version]),
    scales: z.array(bounded).length(FEATURE_COUNTS[version]),
    /** Each has a weight per feature, a bias, and its weight in the score. */
    units: z
      .array(z.array(bounded).length(FEATURE_COUNTS[version] + 2))
      .min(UNIT_BLOCK)
      .refine((units) => units.length % UNIT_BLOCK === 0, `expected a multiple of ${UNIT_BLOCK} units`),
    /** Per stretch of the gap to the best score, how fast the logarithm of a probability falls. */
    slopes: z.array(bounded.positive()).length(GAP_KNOTS.length),
    /** True when the network lost to first timestamp on held-out spreads. The first reporter then stays on top. */
    followsFirstReport: z.boolean(),
  });

const schema = z.discriminatedUnion('version', [schemaOf(1), schemaOf(2), schemaOf(MODEL_VERSION)]);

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

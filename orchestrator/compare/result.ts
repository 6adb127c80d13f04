import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import * as z from 'zod';
import { printable } from '../../topologies/wording.js';
import { asCsv, type Cell } from '../report/table.js';
import { runSummarySchema } from '../scoring/summary.js';
import { InputError, messageOf } from '../support/errors.js';
import { save } from '../support/files.js';

export const COMPARISON_FILE = 'comparison.json';
export const COMPARISON_FORMAT = 1;

const verdictSchema = z.enum(['better', 'worse', 'unclear']);
const differenceSchema = z.object({ value: z.number(), low: z.number(), high: z.number() });

/** One policy at one θ. Delivery, times and traffic come from whole floods, whatever `--until` says. */
const armSchema = runSummarySchema.extend({
  baseline: z.boolean(),
  /** The estimator with the highest detection, and its figures. */
  strongest: z.object({ estimator: z.string(), detection: z.number(), low: z.number(), high: z.number() }),
  /** Off the baseline: the policy's verdict over all θ. */
  verdict: verdictSchema.optional(),
  /** Off the baseline: this arm less the baseline's at the same θ. A policy's intervals all hold together at 95 %. */
  difference: differenceSchema.optional(),
  deliveryDifference: differenceSchema.optional(),
  /** Beyond the lowest θ: detection less the same policy's at the lowest θ, with a 95 % interval. */
  extraLinks: differenceSchema.optional(),
  /** The `earshot run` that repeats this arm alone, with a record. */
  command: z.string(),
});

/** One policy on sockets and in virtual time, at the same θ and rate. */
const confirmationSchema = z.object({
  policy: z.string(),
  theta: z.number().nullable(),
  sockets: runSummarySchema,
  virtual: runSummarySchema,
  agrees: z.boolean(),
  /** Whole sentences. Empty when it agrees. */
  warnings: z.array(z.string()),
});

export const comparisonSchema = z.object({
  format: z.literal(COMPARISON_FORMAT),
  /** The comparison's folder. */
  comparison: z.string(),
  /** An interrupted comparison has the arms that finished, and no verdict unless all did. */
  status: z.enum(['complete', 'interrupted']),
  /** Why `--confirm` could not finish. */
  problem: z.string().optional(),
  command: z.string(),
  /** What all arms share. */
  scenario: z.record(z.string(), z.unknown()),
  baseline: z.string(),
  /** One per policy, with the reason as a sentence. */
  verdicts: z.array(
    z.object({
      policy: z.string(),
      verdict: verdictSchema,
      reason: z.string(),
      /** Where the verdict was decided, or came nearest. */
      theta: z.number().nullable(),
      /** For `unclear`, unless more transactions would not help. */
      transactionsNeeded: z.number().optional(),
    }),
  ),
  /** The baseline's arms first, each policy's by rising θ. */
  results: z.array(armSchema),
  /** Empty without `--confirm`. */
  confirmations: z.array(confirmationSchema),
  notices: z.array(z.string()),
});

export type Comparison = z.infer<typeof comparisonSchema>;
export type ArmResult = z.infer<typeof armSchema>;
export type Difference = z.infer<typeof differenceSchema>;
export type Confirmation = z.infer<typeof confirmationSchema>;
export type PolicyVerdict = Comparison['verdicts'][number];

export async function openComparison(directory: string): Promise<Comparison> {
  const path = join(directory, COMPARISON_FILE);
  const refuse = (why: string): InputError => new InputError(printable(`Cannot read the comparison ${path}: ${why}`));
  let stored: { format?: unknown } | null;
  try {
    stored = JSON.parse((await readFile(path, 'utf8')).replace(/^\uFEFF/, ''));
  } catch (error) {
    throw refuse(`${messageOf(error)}. Name a folder that earshot compare wrote.`);
  }
  if (typeof stored?.format === 'number' && stored.format > COMPARISON_FORMAT) {
    throw refuse(`its format is ${stored.format}, and this Earshot reads up to ${COMPARISON_FORMAT}. Upgrade Earshot.`);
  }
  const parsed = comparisonSchema.safeParse(stored);
  if (parsed.success) return { ...parsed.data, comparison: directory };
  const [issue] = parsed.error.issues;
  throw refuse(`it is damaged (${issue.path.join('.') || 'top level'}: ${issue.message}). Run the comparison again.`);
}

export const COMPARISON_CSV = 'comparison.csv';

function columnsOf(arm: ArmResult): Record<string, Cell> {
  const { strongest, difference, deliveryDifference } = arm;
  const perEstimator = Object.entries(arm.estimators).map(([name, { detection }]) => [
    `detection_${name.replaceAll('-', '_')}`,
    detection,
  ]);
  return {
    policy: arm.policy,
    baseline: arm.baseline,
    theta: arm.theta,
    transactions: arm.transactions,
    estimator: strongest.estimator,
    detection: strongest.detection,
    low: strongest.low,
    high: strongest.high,
    difference: difference?.value,
    difference_low: difference?.low,
    difference_high: difference?.high,
    delivery: arm.delivery,
    delivery_difference: deliveryDifference?.value,
    reach50_ms: arm.reach50Ms?.mean,
    reach90_ms: arm.reach90Ms?.mean,
    messages: arm.messages?.mean,
    bytes: arm.bytes?.mean,
    fidelity: arm.fidelity.verdict,
    verdict: arm.verdict,
    ...Object.fromEntries(perEstimator),
  };
}

/** Writes the JSON and the CSV. An earlier version stays whole until the new one is. */
export async function saveComparison(comparison: Comparison): Promise<void> {
  const rows = comparison.results.map(columnsOf);
  const csv = asCsv({ headings: Object.keys(rows[0] ?? {}), rows: rows.map(Object.values) });
  await save(join(comparison.comparison, COMPARISON_FILE), `${JSON.stringify(comparison, undefined, 2)}\n`);
  await save(join(comparison.comparison, COMPARISON_CSV), csv);
}

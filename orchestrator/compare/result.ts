import { join } from 'node:path';
import * as z from 'zod';
import { findingSchema } from '../audit/result.js';
import { asCsv, type Cell } from '../report/table.js';
import { type EstimatorScore, runSummarySchema } from '../scoring/summary.js';
import { save } from '../support/files.js';
import { readStored } from '../support/stored.js';

export const COMPARISON_FILE = 'comparison.json';
export const COMPARISON_FORMAT = 1;

/** In place of an attack's name, where the audit decided. */
export const AUDIT = 'audit';

const verdictSchema = z.enum(['better', 'worse', 'unclear']);
const intervalSchema = z.object({ low: z.number(), high: z.number() });
const differenceSchema = z.object({ value: z.number(), ...intervalSchema.shape });

const strongestSchema = z.object({ estimator: z.string(), detection: z.number(), low: z.number(), high: z.number() });
const attackFigureSchema = z.object({ attack: z.string(), theta: z.number().nullable(), detection: z.number() });
const bestAttackSchema = z.object({ baseline: attackFigureSchema, policy: attackFigureSchema });

/** The mean time from a transaction's arrival at a node until the adversary has proof of it, in one way of asking. */
const proofSchema = z.object({
  way: z.string(),
  sendersMs: z.number().nullable(),
  relayersMs: z.number().nullable(),
  /** Their 95 % intervals. */
  ...{ senders: intervalSchema.optional(), relayers: intervalSchema.optional() },
});

export const EVIDENCE_KINDS = ['timing', 'served', 'new-links', 'batching', 'order', 'messages', 'wallet'] as const;
export type EvidenceKind = (typeof EVIDENCE_KINDS)[number];

/** One policy under one attack, at one θ. Delivery, times and traffic come from whole floods, whatever `--until` says. */
const armSchema = runSummarySchema.extend({
  baseline: z.boolean(),
  attack: z.string(),
  /** Its adversary knows each txid from the start, as a payee may. */
  knowsTxids: z.boolean().optional(),
  /** Under `--sweep`: the policy that was given, and this arm's value. */
  swept: z.object({ policy: z.string(), value: z.string() }).optional(),
  /** The estimator with the highest detection, and its figures. Under `linked` they are those of a whole wallet. */
  strongest: strongestSchema,
  /** Off the baseline: the policy's verdict over all attacks. */
  verdict: verdictSchema.optional(),
  /** Off the baseline: this arm less the baseline's under the same attack and θ. A policy's intervals all hold together at 95 %. */
  difference: differenceSchema.optional(),
  deliveryDifference: differenceSchema.optional(),
  /** Where a wallet sends several: those figures for each transaction alone, and for all of them together. */
  byTransactions: z
    .array(z.object({ transactions: z.number(), strongest: strongestSchema, difference: differenceSchema.optional() }))
    .optional(),
  /** Present where the estimators trained on only so many transactions, so that detection may be too low. */
  practice: z.number().optional(),
  proof: z.array(proofSchema).optional(),
  /** The difference among each kind of sender alone, where there are several. */
  bySender: z
    .array(differenceSchema.extend({ senders: z.string() }))
    .readonly()
    .optional(),
  /** Beyond the lowest θ: detection less the same policy's at the lowest θ, with a 95 % interval. */
  extraLinks: differenceSchema.optional(),
  /** The `earshot run` that repeats this arm alone, with a record. */
  command: z.string(),
});

const attackSchema = z.object({
  attack: z.string(),
  adversary: z.string(),
  /** The baseline's arms first, each policy's by rising θ. */
  results: z.array(armSchema),
});

/** One policy on sockets and in virtual time, at the same θ and rate. */
const confirmationSchema = z.object({
  policy: z.string(),
  attack: z.string(),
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
  /** Why `--confirm` could not finish, or something could not be saved. */
  problem: z.string().optional(),
  command: z.string(),
  /** What all arms share. */
  scenario: z.record(z.string(), z.unknown()),
  baseline: z.string(),
  /** The baseline and then each policy: the version of Earshot or of the daemon, and the hash of its file. */
  sides: z.array(z.object({ policy: z.string(), version: z.string(), sha256: z.string().optional() })).default([]),
  /** One per policy, with the reason as a sentence. */
  verdicts: z.array(
    z.object({
      policy: z.string(),
      verdict: verdictSchema,
      reason: z.string(),
      /** Where the verdict was decided, or came nearest. */
      attack: z.string(),
      theta: z.number().nullable(),
      /** For `unclear`, unless more transactions would not help. */
      transactionsNeeded: z.number().optional(),
      // Comparisons of earlier releases lack the rest.
      /** The start of the reason, without the price and what was tried. */
      finding: z.string().optional(),
      /** It is better under one attack and worse under another. */
      tradeOff: z.boolean().optional(),
      strongestAttack: bestAttackSchema.optional(),
      /** The same for one transaction: by an adversary that does not know the txid beforehand, and by one that may. */
      threats: z.object({ stranger: bestAttackSchema.optional(), payee: bestAttackSchema.optional() }).optional(),
      /** The audit's folder, and its findings: each with its attack, and what that attack does not repeat. */
      audit: z.string().optional(),
      findings: z.array(findingSchema.extend({ attack: z.string(), beyondReach: z.array(z.string()) })).optional(),
      /** False when the adversary saw exactly the same under both sides. Nothing is then ruled out. */
      exercised: z.boolean().optional(),
      /** The largest rise in detection, in any row, that the intervals leave open. */
      ruledOut: z.number().optional(),
      /** Unless it is `worse`: that in words, with what is ruled out for delivery. */
      bound: z.string().optional(),
      /** How far distorted timing could have moved detection. The intervals allow for it. */
      lag: z.number().optional(),
      /** The policy time over which the longest run sent transactions. 0 if all were independent trials. */
      coveredMs: z.number().optional(),
      /** For `worse`: the kind of evidence that carries the rise in detection. */
      why: z.array(z.object({ evidence: z.enum(EVIDENCE_KINDS), gain: z.number() })).optional(),
      /** The finding's sentence, the attack under which detection rose, and one transaction that shows it. */
      cause: z
        .object({ sentence: z.string(), attack: z.string(), theta: z.number().nullable(), caught: z.array(z.string()) })
        .optional(),
      untested: z.array(z.string()).optional(),
    }),
  ),
  /** The first attack's. */
  results: z.array(armSchema),
  attacks: z.array(attackSchema),
  /** The standard attacks that were not made, and why. Empty if `--adversary` replaced them. */
  leftOut: z.array(z.object({ attack: z.string(), reason: z.string() })).default([]),
  /** What else was tried on the policies that looked better. */
  checks: z.array(z.object({ check: z.string(), attacks: z.array(attackSchema) })).default([]),
  /** Empty without `--confirm`. */
  confirmations: z.array(confirmationSchema),
  notices: z.array(z.string()),
});

export type Comparison = z.infer<typeof comparisonSchema>;
export type ArmResult = z.infer<typeof armSchema>;
export type AttackResult = z.infer<typeof attackSchema>;
export type Difference = z.infer<typeof differenceSchema>;
export type Strongest = z.infer<typeof strongestSchema>;
export type Proof = z.infer<typeof proofSchema>;
export type Confirmation = z.infer<typeof confirmationSchema>;
export type PolicyVerdict = Comparison['verdicts'][number];

export function armsOf(attacks: readonly AttackResult[]): ArmResult[] {
  return attacks.flatMap(({ results }) => results);
}

/** With those of the checks. */
export function everyArmOf({ attacks, checks }: Comparison): ArmResult[] {
  return armsOf([...attacks, ...checks.flatMap((check) => check.attacks)]);
}

/** The baseline's arm under the same attack and θ. */
export function referenceOf({ attack, theta }: ArmResult, arms: readonly ArmResult[]): ArmResult | undefined {
  return arms.find((arm) => arm.baseline && arm.attack === attack && arm.theta === theta);
}

/** Detection as a wallet sends more, each time under the strongest estimator. Empty where each sends one. */
export function walletCurveOf({ estimators }: ArmResult): EstimatorScore['wallet'] {
  const curves = Object.values(estimators).map(({ wallet }) => wallet);
  return (curves[0] ?? []).map(
    (_, at) => curves.map((curve) => curve[at]).sort((a, b) => b.detection - a.detection)[0],
  );
}

const rowsSchema = z.array(z.looseObject({}));
const outlineSchema = z.looseObject({
  scenario: z.looseObject({}),
  attacks: rowsSchema.default([]),
  ...{ verdicts: rowsSchema, results: rowsSchema, confirmations: rowsSchema },
});

/** `results` are the first attack's arms. Where no attack is listed, there was one, named after its adversary. */
function withAttacks(stored: unknown): unknown {
  const { data } = outlineSchema.safeParse(stored);
  if (!data) return stored;
  const { adversary } = data.scenario;
  const [first = { attack: adversary, adversary }, ...rest] = data.attacks;
  const [verdicts, results, confirmations] = [data.verdicts, data.results, data.confirmations].map((rows) =>
    rows.map((row) => ({ attack: first.attack, ...row })),
  );
  return {
    ...data,
    verdicts,
    results,
    confirmations,
    attacks: results.length > 0 ? [{ ...first, results }, ...rest] : [],
  };
}

export async function openComparison(directory: string): Promise<Comparison> {
  const path = join(directory, COMPARISON_FILE);
  const schema = z.preprocess(withAttacks, comparisonSchema);
  return { ...(await readStored(path, 'comparison', COMPARISON_FORMAT, schema)), comparison: directory };
}

/** Like `results`, it holds the first attack's arms, so that a policy and a θ name one row. */
const COMPARISON_CSV = 'comparison.csv';
export const ATTACKS_CSV = 'attacks.csv';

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
    ...Object.fromEntries(
      walletCurveOf(arm).map(({ transactions, detection }) => [`wallet_${transactions}`, detection]),
    ),
  };
}

/** Writes the JSON and the CSVs. An earlier version stays whole until the new one is. */
export async function saveComparison(comparison: Comparison): Promise<void> {
  const all = armsOf(comparison.attacks).map((arm) => ({
    attack: arm.attack,
    adversary: arm.adversary,
    ...columnsOf(arm),
  }));
  await save(join(comparison.comparison, COMPARISON_FILE), `${JSON.stringify(comparison, undefined, 2)}\n`);
  await save(join(comparison.comparison, COMPARISON_CSV), csvOf(comparison.results.map(columnsOf)));
  await save(join(comparison.comparison, ATTACKS_CSV), csvOf(all));
}

/** Attacks may differ in their estimators. */
function csvOf(rows: readonly Record<string, Cell>[]): string {
  const headings = [...new Set(rows.flatMap(Object.keys))];
  return asCsv({ headings, rows: rows.map((row) => headings.map((heading) => row[heading])) });
}

import * as z from 'zod';
import { fidelitySchema, socketFactsSchema } from '../record/format.js';

/** `low` and `high` always bound a 95 % interval. */
const rate = { detection: z.number(), low: z.number(), high: z.number() };
const group = { transactions: z.number(), ...rate };

const walletSchema = z.array(z.object({ wallets: z.number(), ...group }));

const measureSchema = z.object({
  mean: z.number(),
  low: z.number().nullable(),
  high: z.number().nullable(),
  transactions: z.number(),
});

const theoryLineSchema = z.object({
  label: z.string(),
  value: z.number(),
  kind: z.enum(['exact', 'lower-bound', 'upper-bound', 'limit', 'printed']),
  /** The graph has cycles, and this is the value on the infinite tree of the same degree. */
  approximate: z.boolean(),
});

/** Whatever needs the truth is null or empty without it. */
const estimatorScoreSchema = z.object({
  detection: z.number().nullable(),
  low: z.number().nullable(),
  high: z.number().nullable(),
  /** The share of transactions with at least one suspect. */
  answered: z.number().nullable(),
  top5: z.number().nullable(),
  /** The source's place among the suspects, from 1. Null where it has none, on an infinite tree. */
  medianRank: z.number().nullable(),
  meanRank: z.number().nullable(),
  /** Mean hops from the top suspect to the source. */
  hopError: z.number().nullable(),
  precision: z.number().nullable(),
  recall: z.number().nullable(),
  byDegree: z.array(z.object({ minDegree: z.number(), maxDegree: z.number(), ...group })),
  /** Empty unless the deployment is partial. */
  byPolicy: z.array(z.object({ policy: z.string(), ...group })),
  /** Empty unless there are clients or unreachable nodes. With wallets, each role has its own `wallet`. */
  byRole: z.array(z.object({ role: z.string(), ...group, wallet: walletSchema.optional() })),
  /** Detection from a wallet's first `transactions` together. Empty when each wallet sends one. */
  wallet: walletSchema,
  /** Null unless the estimator gives probabilities. */
  anonymity: z
    .object({
      entropyBits: z.number(),
      /** The fewest suspects that hold 90 %: how many, what they hold, and how often the source is among them. */
      set90: z.object({ size: z.number(), claimed: z.number(), coverage: z.number().nullable() }),
      /** Detection, grouped by the probability that the top suspect was given. */
      calibration: z.array(z.object({ claimed: z.number(), ...group })),
    })
    .nullable(),
  theory: z.array(theoryLineSchema),
});

/** What `--json` prints. It is stored in records and comparisons. */
export const runSummarySchema = z.object({
  /** The record's folder. Null when no record was kept. */
  run: z.string().nullable(),
  status: z.enum(['running', 'complete', 'interrupted', 'failed', 'killed']),
  problem: z.string().optional(),
  runtime: z.string(),
  processes: z.number(),
  /** Both null on an infinite tree. */
  topology: z.object({
    nodes: z.number().nullable(),
    links: z.number().nullable(),
    /** Both only for a graph that is in pieces or has no links. */
    components: z.number().optional(),
    warning: z.string().optional(),
  }),
  policy: z.string(),
  adversary: z.string(),
  /** Null unless the adversary opens links of its own. */
  theta: z.number().nullable(),
  /** How many servers are the adversary's. Only where they are the same for the whole run. */
  spies: z.number().optional(),
  seed: z.number(),
  /** Null for independent trials. */
  rate: z.number().nullable(),
  transactions: z.number(),
  /** Only where wallets' payments are spaced apart. `redial` is the share of links that a sender draws anew between two. */
  payments: z.object({ wallet: z.number(), gapMs: z.number(), redial: z.number() }).optional(),
  /** Whether the intervals allow for transactions that share a source, a timer or an epoch. */
  clustered: z.boolean(),
  /** These five are null when `--until` cut relay short. */
  delivery: z.number().nullable(),
  /** Over the transactions that got that far. */
  reach50Ms: measureSchema.nullable(),
  reach90Ms: measureSchema.nullable(),
  /** The median time from the first announcement until so many of the watched servers have announced. Only for whole floods. */
  announced: z.object({ share50Ms: z.number(), share90Ms: z.number(), share99Ms: z.number() }).optional(),
  /** Per transaction, between nodes. */
  messages: measureSchema.nullable(),
  bytes: measureSchema.nullable(),
  /** Those two by kind of message, and the entries of all `inv` messages. Null also for a record of format 1. */
  traffic: z
    .record(z.string(), z.object({ messages: z.number(), bytes: z.number() }))
    .nullable()
    .default(null),
  invEntries: measureSchema.nullable().default(null),
  fidelity: fidelitySchema,
  sockets: socketFactsSchema.omit({ processes: true, fidelity: true }).optional(),
  blindGuess: z.number().nullable(),
  estimators: z.record(z.string(), estimatorScoreSchema),
  notices: z.array(z.string()),
});

export type RunSummary = z.infer<typeof runSummarySchema>;
export type EstimatorScore = z.infer<typeof estimatorScoreSchema>;

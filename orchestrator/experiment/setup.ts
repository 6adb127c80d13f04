import * as z from 'zod';
import { RECONCILED_LINKS } from '../../node/core/policy.js';
import { sourceFileSchema, storedAdversarySchema } from '../../supernode/profile.js';

/** Any honest node at random, each of them in turn, or one of a role at random. */
export const SOURCES = ['random', 'each', 'servers', 'unreachable', 'clients'] as const;

const untilSchema = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('end') }),
  z.object({ kind: z.literal('reports'), count: z.number() }),
  z.object({ kind: z.literal('time'), ms: z.number() }),
]);

const latencySchema = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('fixed'), ms: z.number() }),
  z.object({ kind: z.literal('uniform'), minMs: z.number(), maxMs: z.number() }),
  z.object({ kind: z.literal('regional'), year: z.literal([2015, 2019]) }),
]);

const policySchema = z.object({
  name: z.string(),
  params: z.record(z.string(), z.unknown()),
  /** What the policy declared under these names, if anything. */
  reconciles: z.enum(RECONCILED_LINKS).optional(),
  needsAddresses: z.boolean().optional(),
  /** Absent for a built-in policy. */
  file: sourceFileSchema.optional(),
  /** Present where the servers are a real daemon. The paths are as the user gave them. */
  daemon: z
    .object({
      path: z.string(),
      version: z.string(),
      sha256: z.string(),
      conf: z.object({ path: z.string(), text: z.string() }).optional(),
    })
    .optional(),
});

/** An experiment's figures: every spec read and every default chosen. A record stores it under this name. */
export const setupSchema = z.object({
  seed: z.number(),
  /** Seeds the sources, the transactions, the spies and the absences. */
  drawSeed: z.string(),
  /** Seeds the policies and the latency. */
  relaySeed: z.string(),
  transactions: z.number(),
  /** Further transactions, which are never scored. Estimators train on these alone. */
  practice: z.number().optional(),
  sources: z.enum(SOURCES),
  /** Only the nodes that run the policy under test send. */
  onlyAdopters: z.boolean().optional(),
  /** Consecutive transactions that share a source. */
  wallet: z.number(),
  /** Present where a wallet's payments are spaced apart. A cohort of at most `mostWallets` then takes turns. */
  payments: z
    .object({ gapMs: z.number(), redial: z.number().optional(), mostWallets: z.number().optional() })
    .optional(),
  /** Transactions per policy second on one living network. Absent for independent trials. */
  rate: z.number().optional(),
  /** Where several attacks share one run: the share of its transactions that this one scores. */
  scoredShare: z.number().optional(),
  /** The degree of an infinite tree. Absent for a finite graph. */
  infiniteDegree: z.number().optional(),
  /** The policy under test, then the one that the other nodes run in a partial deployment. */
  policies: z.array(policySchema).min(1),
  timing: z.object({
    scaleMs: z.number(),
    stepMs: z.number().optional(),
    longestWaitMs: z.number(),
    independent: z.boolean(),
  }),
  adversary: storedAdversarySchema,
  allTimestamps: z.boolean(),
  /** Only for an adversary that opens links during the run. */
  maxConnections: z.number().optional(),
  /** Set on opening a record of format 1, whose reports do not say whether they came on a stem. */
  viaUnrecorded: z.boolean().optional(),
  /** Set on opening a record of format 1 or 2, which holds only the reports. */
  messagesUnrecorded: z.boolean().optional(),
  until: untilSchema,
  latency: latencySchema.optional(),
  churn: z.object({ upMs: z.number(), downMs: z.number() }).optional(),
  /** How many of the first transactions keep their whole spread, for replay. */
  spreads: z.number(),
});

export type Setup = z.infer<typeof setupSchema>;
export type Until = Setup['until'];
export type PolicyDescription = Setup['policies'][number];

/** About Bitcoin's own load in transactions a second, for policies whose results depend on it. */
export const BITCOIN_RATE = 3;

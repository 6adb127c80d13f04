// What an audit stores, which is also what `--json` prints.
import { join } from 'node:path';
import * as z from 'zod';
import { readStored } from '../support/stored.js';

export const AUDIT_FILE = 'audit.json';
export const AUDIT_FORMAT = 1;

export const findingSchema = z.object({
  kind: z.enum(['change', 'sender', 'arrival']),
  sentence: z.string(),
  /** The path of an adversary's file with the same habit. */
  adversary: z.string(),
  /** The peer's traits, and the conditions around it, where they are not the plain ones. */
  habit: z.record(z.string(), z.string()),
  conditions: z.record(z.string(), z.string()),
  /** A measure and a command, such as `first inv`. */
  sign: z.string(),
  /** Whether the sign differs between the policy's own transactions and those that it relays. */
  singlesOutOwn: z.boolean(),
  /** Whether it does so under the policy and not under the baseline, or marks a node that has sent one. */
  exposesOwn: z.boolean().default(false),
  /** Whether its peer learns of an arrival sooner than under the baseline, and than a plain listener. */
  beatsListening: z.boolean().default(false),
  /** What its adversary lacks, or no estimator can read. */
  beyondAdversary: z.array(z.string()).default([]),
  /** The fresh transactions that confirmed it, on each server, and the most that chance could explain them. */
  transactions: z.number(),
  p: z.number(),
  /** The same case, or its opposite, under each title. */
  transcripts: z.array(z.object({ title: z.string(), lines: z.array(z.string()) })),
  /** For each group of transactions, the share in which the sign is at or below each value. */
  plot: z.object({
    title: z.string(),
    axis: z.string(),
    values: z.array(z.string()),
    curves: z.array(z.object({ label: z.string(), shares: z.array(z.number()) })),
  }),
});

const auditSchema = z.object({
  format: z.literal(AUDIT_FORMAT),
  /** Its folder. */
  audit: z.string(),
  status: z.enum(['complete', 'interrupted', 'failed']),
  /** What ended an audit that failed. */
  problem: z.string().optional(),
  command: z.string(),
  policy: z.string(),
  baseline: z.string().optional(),
  /** The policy and then the baseline: the version of Earshot or of the daemon, and the hash of its file. */
  sides: z.array(z.object({ policy: z.string(), version: z.string(), sha256: z.string().optional() })),
  /** Whether the same command gives the same result. A daemon's own draws cannot be seeded. */
  repeats: z.boolean(),
  findings: z.array(findingSchema),
  /** Whether strong suspects were left when the audit had its fill of findings. */
  hasMore: z.boolean(),
  tried: z.object({
    transactions: z.number(),
    habits: z.number(),
    signs: z.number(),
    /** Of the node's own time. */
    hours: z.number(),
    /** Per trait or condition, such as `act=ask`, how many of the peers had it. */
    traits: z.record(z.string(), z.number()),
    /** The largest difference in a share that is not ruled out: for listeners, for the median trait and for the worst. */
    ruledOut: z.object({ listeners: z.number(), median: z.number(), worst: z.number() }).optional(),
  }),
  /** The hooks of the policy's file that were never called. */
  idleHooks: z.array(z.string()).default([]),
  /** What a network would exercise better, such as `stems`. */
  needsNetwork: z.array(z.string()).default([]),
  /** Only in a comparison that found no change: whether both did exactly the same on the same random numbers. */
  identical: z.boolean().optional(),
  /** Whole sentences. */
  untested: z.array(z.string()),
  /** What may make the findings wrong. */
  warnings: z.array(z.string()),
  notices: z.array(z.string()),
});

export type Finding = z.infer<typeof findingSchema>;
export type Audit = z.infer<typeof auditSchema>;

export async function openAudit(directory: string): Promise<Audit> {
  return { ...(await readStored(join(directory, AUDIT_FILE), 'audit', AUDIT_FORMAT, auditSchema)), audit: directory };
}

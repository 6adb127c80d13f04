// The run record's stored format. A later Earshot must read what this one wrote.

import * as z from 'zod';
import { TRAFFIC_COUNTS } from '../../node/wire/traffic.js';
import { adversaryOf } from '../../supernode/profile.js';
import { MAX_LINKS, MAX_NODES } from '../../topologies/limits.js';
import { type Experiment, isMemoryless, thetaOf } from '../experiment/experiment.js';
import { setupSchema } from '../experiment/setup.js';
import type { Scenario } from '../scenario/keys.js';
import { RUNTIME_NAMES } from '../scenario/keys.js';

/** Whether real time kept up with the policy. Times are policy time. It is part of the run record's format. */
export const fidelitySchema = z.object({
  verdict: z.enum(['ok', 'distorted']),
  /** Whole sentences, with the fix. Empty when the verdict is `ok`. */
  reasons: z.array(z.string()),
  /** Absent in virtual time, where nothing is ever late. */
  measured: z
    .object({
      /** The mean time that the machine added to a hop, and the most that it may add. */
      hopMs: z.number(),
      toleranceMs: z.number(),
      timerLateness: z.object({ meanMs: z.number(), p99Ms: z.number() }),
      messageLag: z.object({ meanMs: z.number(), p99Ms: z.number() }),
      /** From a ping to a real daemon until its pong. */
      daemonLag: z.object({ meanMs: z.number(), p99Ms: z.number() }).optional(),
      clockUncertaintyMs: z.number(),
    })
    .optional(),
});

/** What a run on sockets found out about itself. It is part of the run record's format. */
export const socketFactsSchema = z.object({
  /** The hosts, the supernode's shards and the orchestrator. */
  processes: z.number(),
  hosts: z.number(),
  supernodes: z.number(),
  /** Distinct clocks among the roles. */
  machines: z.number(),
  socketEnds: z.number(),
  /** From the start until every link had finished its handshake. */
  linksUpSeconds: z.number(),
  /** Policy seconds per wall second, on average. */
  speed: z.number(),
  /** Wall and CPU time from the first broadcast on. CPU time and memory are summed over all processes. */
  seconds: z.number(),
  cpuSeconds: z.number(),
  peakMemoryMiB: z.number(),
  /** For daemons: the outbound links that a build could open only by `addnode`, or as another type than the graph's. */
  manualLinks: z.number().optional(),
  /** For daemons: all that they sent to other nodes from the first broadcast on, by command. */
  commands: z.record(z.string(), z.object({ messages: z.number(), bytes: z.number() })).optional(),
  fidelity: fidelitySchema,
});

export type Fidelity = z.infer<typeof fidelitySchema>;
export type SocketFacts = z.infer<typeof socketFactsSchema>;

export const UNMEASURED: Fidelity = {
  verdict: 'distorted',
  reasons: ['The run ended before its timing was measured, so nothing vouches for it. Run it again.'],
};

export const FORMAT = 4;
export const MANIFEST = 'run.json';
/** Inside a record of real daemons: their practice transactions, as a record of their own. */
export const PRACTICE_FOLDER = 'practice';

const WIRE_COLUMNS = ['link', 'link_age_ms', 'gap_ms', 'command', 'place', 'size', 'batch', 'data'] as const;

const count = z.number().int().nonnegative();

/** A record outlives the rules for flags, so only the shape is checked: further keys each hold one value. */
const storedScenarioSchema = z
  .object({
    topology: z.string(),
    policy: z.string(),
    adversary: z.string(),
    estimator: z.array(z.string()),
    until: z.string(),
    runtime: z.enum(RUNTIME_NAMES),
  })
  .catchall(z.union([z.string(), z.number(), z.boolean()]))
  .transform((stored) => stored as unknown as Scenario);

export const manifestSchema = z.object({
  format: z.literal([1, 2, 3, FORMAT]),
  /** The version of Earshot that wrote it. */
  earshot: z.string(),
  status: z.enum(['running', 'complete', 'interrupted', 'failed']),
  problem: z.string().optional(),
  started: z.string(),
  updated: z.string(),
  /** Only while it runs: who writes it. */
  writer: z.object({ pid: z.number().int().positive(), host: z.string() }).optional(),
  /** Finished when this file was written. */
  transactions: count,
  /** Absent on an infinite tree. */
  topology: z.object({ nodes: count.max(MAX_NODES), links: count.max(MAX_LINKS) }).optional(),
  /** Of the tables of observations and messages. */
  omittedColumns: z.array(z.enum(WIRE_COLUMNS)).default([]),
  command: z.string(),
  notices: z.array(z.string()),
  scenario: storedScenarioSchema,
  setup: setupSchema,
  sockets: socketFactsSchema.optional(),
});

export type Manifest = z.infer<typeof manifestSchema>;

const MESSAGE_COLUMNS = ['tx', 'node', 'time_ms', 'spy', 'via', ...WIRE_COLUMNS];

/** Each is the file of that name with `.csv` after it. */
export const TABLES = {
  nodes: ['node', 'id', 'role', 'policy', 'supernode_links', 'region', 'fixed_spy'],
  links: ['dialer', 'listener', 'kind'],
  observations: MESSAGE_COLUMNS,
  messages: MESSAGE_COLUMNS,
  batches: ['tx', 'batch', 'starts_ms'],
  spies: ['tx', 'node'],
  trees: ['tx', 'node', 'parent'],
  truth: [
    'tx',
    'source',
    'hops_out',
    'reached',
    'reachable',
    'reach50_ms',
    'reach90_ms',
    'messages',
    'bytes',
    'abandoned',
    'spread_rows',
    ...TRAFFIC_COUNTS,
  ],
  'truth-spread': ['tx', 'node', 'from', 'time_ms', 'stem'],
  // A row here is written after the transaction's rows in every other table, and so says that they are whole.
  transactions: [
    'tx',
    'txid',
    'start_ms',
    'until_ms',
    'observation_rows',
    'spy_rows',
    'tree_rows',
    'message_rows',
    'batch_rows',
  ],
} as const;

export type TableName = keyof typeof TABLES;

/** Per table, how many of its columns a record of format 1 has, and one of format 2. */
const OLDER_COLUMNS: { readonly [Name in TableName]?: readonly number[] } = {
  nodes: [6, 6],
  links: [2, 3],
  observations: [4, 5],
  truth: [11, 20],
  transactions: [7, 7],
};

/** How one record's tables are laid out. */
export type Layout = Pick<Manifest, 'format' | 'omittedColumns'>;

/** Those that the format has, omitted or not. */
export function columnsOf(name: TableName, format: number): readonly string[] {
  return TABLES[name].slice(0, OLDER_COLUMNS[name]?.[format - 1]);
}

/** The columns in which every message of this run must have the same value. */
export function omittedColumnsOf({ setup, population }: Experiment): Layout['omittedColumns'] {
  const { acts, spies } = adversaryOf(setup);
  if (acts || setup.rate !== undefined) return [];
  const omitted: Layout['omittedColumns'] = ['link_age_ms', 'gap_ms', 'place', 'batch'];
  if (population?.supernodeLinks.every((links) => links <= 1) ?? thetaOf(setup) <= 1) omitted.push('link');
  // Such a policy has no stems and no messages of its own, and nobody asks a listener for anything.
  if (isMemoryless(setup) && !spies) omitted.push('command', 'size', 'data');
  return omitted;
}

export function omittedFrom(name: TableName, { omittedColumns }: Layout): readonly string[] {
  return TABLES[name] === MESSAGE_COLUMNS ? omittedColumns : [];
}

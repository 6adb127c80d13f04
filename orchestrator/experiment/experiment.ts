import type { CompiledFile, PolicyProgram } from '../../node/policy-file/program.js';
import { meanDelayMs } from '../../node/transports/latency.js';
import { adversaryOf, isFile, paramsOf, termsOf } from '../../supernode/profile.js';
import type { TopologyData } from '../../topologies/graph.js';
import type { Dependence } from '../stats/mean.js';
import type { PolicyDescription, Setup } from './setup.js';
import { Cohorts } from './turns.js';

const NANOSECOND_MS = 1e-6;
/** Transactions share flushes and queues for a few turns of a timer, so a stretch lasts at least both of these. */
const STRETCH = { ms: 10_000, scales: 5 };

export const ROLES = ['server', 'swallower', 'client', 'unreachable', 'sybil'] as const;
export const SERVER = ROLES.indexOf('server');
export const SWALLOWER = ROLES.indexOf('swallower');
export const CLIENT = ROLES.indexOf('client');
export const UNREACHABLE = ROLES.indexOf('unreachable');
export const SYBIL = ROLES.indexOf('sybil');

/** Whether a node of this role accepts connections. */
export function listens(role: number): boolean {
  return role !== CLIENT && role !== UNREACHABLE;
}

/** Whether a node of this role passes on the transactions of others. */
export function relays(role: number): boolean {
  return role !== SWALLOWER && role !== CLIENT;
}

/** A finite graph, and what each of its nodes is. */
export interface Population extends TopologyData {
  /** An index into `ROLES`. */
  readonly roles: Uint8Array;
  /** An index into the setup's policies. */
  readonly policies: Uint8Array;
  /** The supernode's links to each node. */
  readonly supernodeLinks: Int32Array;
  readonly regions: Uint8Array;
  /** 1 for the nodes that are the adversary's for the whole run. Absent if there are none. */
  readonly fixedSpies?: Uint8Array;
}

/** The same nodes can be a source. */
export function countsTowardDelivery({ roles, fixedSpies }: Population, node: number): boolean {
  return roles[node] !== SWALLOWER && !fixedSpies?.[node];
}

/** All that a run's result depends on, but for the code of its files. Plain data, which can cross to a thread. */
export interface Experiment {
  readonly setup: Setup;
  /** Absent on an infinite tree. */
  readonly population: Population | undefined;
}

/** All that a runtime needs. */
export interface RunnableExperiment extends Experiment {
  readonly programs: readonly PolicyProgram[];
  /** The adversary's files, by their hashes. */
  readonly adversaryFiles?: Readonly<Record<string, CompiledFile>>;
  /** Per policy, how to start it if it is a real daemon. Its entry in `programs` cannot be run. */
  readonly daemons?: readonly (DaemonProgram | undefined)[];
}

export interface DaemonProgram {
  /** Absolute. */
  readonly path: string;
  /** The lines of the user's conf that apply, checked. */
  readonly conf: readonly string[];
  /** How many addresses it listens on. */
  readonly networks: number;
  readonly broadcastsPrivately: boolean;
}

/** A policy's spec, once it has been read. */
export interface ResolvedPolicy {
  readonly program: PolicyProgram;
  readonly daemon?: DaemonProgram;
  readonly description: PolicyDescription;
  readonly timing: Setup['timing'];
  readonly needsOutbound: boolean;
  readonly notices?: readonly string[];
}

/** The adversary's terms as plain data, which can cross to a process or another machine. */
export function adversaryPrograms(
  { adversary }: Pick<Setup, 'adversary'>,
  files: RunnableExperiment['adversaryFiles'] = {},
): PolicyProgram[] {
  return termsOf(adversary).map((term) => ({
    source: isFile(term) ? files[term.file.sha256] : term.kind,
    params: paramsOf(term),
  }));
}

export function thetaOf(setup: Setup): number {
  return adversaryOf(setup).supernode?.theta ?? 0;
}

/** The policy's step, unless the latency of a hop and a report alone would put times half a step off. */
export function gridMs({ timing, latency }: Setup): number | undefined {
  return timing.stepMs !== undefined && 4 * meanDelayMs(latency) < timing.stepMs / 2 ? timing.stepMs : undefined;
}

/**
 * The least that a message takes in virtual time. No latency stands for the limit of small ones, in which a cause still
 * comes before its effect. Only steps need messages that take no time, since ties are part of their definition.
 */
export function leastDelayMs({ timing }: Setup): number {
  return timing.stepMs === undefined ? NANOSECOND_MS : 0;
}

/** Whether the network is the paper's: no latency, and only nodes that stay and relay. */
export function isIdeal({ setup, population }: Experiment): boolean {
  return meanDelayMs(setup.latency) === 0 && !setup.churn && (population?.roles.every(relays) ?? true);
}

/** Whether the policies are known to keep nothing from one transaction to the next. A file's claim cannot be checked. */
export function isMemoryless({ timing, policies }: Setup): boolean {
  return timing.independent && !policies.some(({ file }) => file);
}

/** The policy time after which transactions on a living network have little left in common, but for their source. */
export function stretchMs({ timing }: Setup): number {
  return Math.max(STRETCH.ms, STRETCH.scales * timing.scaleMs);
}

export function dependenceOf(setup: Setup): Dependence {
  const { wallet, rate, churn, scoredShare = 1 } = setup;
  if (rate === undefined) return { wallet };
  const leastMs = isMemoryless(setup) && !churn ? 0 : stretchMs(setup);
  const stretch = Math.max(1, Math.round((scoredShare * rate * leastMs) / 1000));
  return { wallet, stretch, ...(setup.payments && { turnOf: new Cohorts(setup).turnOf }) };
}

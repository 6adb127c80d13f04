import type { PolicyProgram } from '../../node/policy-file/program.js';
import { meanDelayMs } from '../../node/transports/latency.js';
import { adversaryOf } from '../../supernode/adversaries/index.js';
import type { TopologyData } from '../../topologies/graph.js';
import type { Dependence } from '../stats/mean.js';
import type { PolicyDescription, Setup } from './setup.js';

export const ROLES = ['server', 'swallower', 'client', 'unreachable'] as const;
export const SERVER = ROLES.indexOf('server');
export const SWALLOWER = ROLES.indexOf('swallower');
export const CLIENT = ROLES.indexOf('client');
export const UNREACHABLE = ROLES.indexOf('unreachable');

/** Whether a node of this role passes on the transactions of others. */
export function relays(role: number): boolean {
  return role === SERVER || role === UNREACHABLE;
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
}

/** All that a run's result depends on, but for the policies' code. Plain data, which can cross to a thread. */
export interface Experiment {
  readonly setup: Setup;
  /** Absent on an infinite tree. */
  readonly population: Population | undefined;
}

/** All that a runtime needs. */
export interface RunnableExperiment extends Experiment {
  readonly programs: readonly PolicyProgram[];
  /** Per policy, how to start it if it is a real daemon. Its entry in `programs` cannot be run. */
  readonly daemons?: readonly (DaemonProgram | undefined)[];
}

export interface DaemonProgram {
  /** Absolute. */
  readonly path: string;
  /** The user's conf, checked, as arguments. */
  readonly options: readonly string[];
}

/** A policy's spec, once it has been read. */
export interface ResolvedPolicy {
  readonly program: PolicyProgram;
  readonly daemon?: DaemonProgram;
  readonly description: PolicyDescription;
  readonly timing: Setup['timing'];
  readonly needsOutbound: boolean;
}

export function hasDaemons({ policies }: Setup): boolean {
  return policies.some(({ daemon }) => daemon);
}

export function thetaOf(setup: Setup): number {
  return adversaryOf(setup).supernode?.theta ?? 0;
}

/** The policy's step, unless the latency of a hop and a report alone would put times half a step off. */
export function gridMs({ timing, latency }: Setup): number | undefined {
  return timing.stepMs !== undefined && 4 * meanDelayMs(latency) < timing.stepMs / 2 ? timing.stepMs : undefined;
}

/** Whether the network is the paper's: no latency, and only nodes that stay and relay. */
export function isIdeal({ setup, population }: Experiment): boolean {
  return meanDelayMs(setup.latency) === 0 && !setup.churn && (population?.roles.every(relays) ?? true);
}

export function dependenceOf({ wallet, rate, timing, churn }: Setup): Dependence {
  return { wallet, sharedState: rate !== undefined && (!timing.independent || churn !== undefined) };
}

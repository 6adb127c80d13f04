import { meanDelayMs } from '../../node/latency.js';
import type { PolicyProgram } from '../../node/policy-program.js';
import type { TopologyData } from '../../topologies/graph.js';
import type { Setup } from './setup.js';

export const ROLES = ['server', 'swallower', 'client'] as const;
export const SERVER = ROLES.indexOf('server');
export const SWALLOWER = ROLES.indexOf('swallower');
export const CLIENT = ROLES.indexOf('client');

/** A finite graph, and what each of its nodes is. */
export interface Population extends TopologyData {
  /** An index into `ROLES`. */
  readonly roles: Uint8Array;
  /** An index into the setup's policies. */
  readonly policies: Uint8Array;
  /** The supernode's links to each node. */
  readonly spyLinks: Int32Array;
  readonly regions: Uint8Array;
}

/** All that a run's result depends on, but for the policies' code. Plain data, which can cross to a thread. */
export interface Design {
  readonly setup: Setup;
  /** Absent on an infinite tree. */
  readonly population: Population | undefined;
}

/** All that a runtime needs. */
export interface Experiment extends Design {
  readonly programs: readonly PolicyProgram[];
}

export function thetaOf({ adversary }: Setup): number {
  return adversary.kind === 'eavesdropper' ? adversary.theta : 0;
}

/** The policy's step, unless the latency of a hop and a report alone would put times half a step off. */
export function gridMs({ timing, latency }: Setup): number | undefined {
  return timing.stepMs !== undefined && 4 * meanDelayMs(latency) < timing.stepMs / 2 ? timing.stepMs : undefined;
}

/** Whether the network is the paper's: no latency, and only servers that stay and relay. */
export function isIdeal({ setup, population }: Design): boolean {
  return meanDelayMs(setup.latency) === 0 && !setup.churn && !population?.roles.some((role) => role !== SERVER);
}

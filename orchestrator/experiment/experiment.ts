import type { PolicyProgram } from '../../node/policy-file/program.js';
import { meanDelayMs } from '../../node/transports/latency.js';
import { adversaryOf } from '../../supernode/adversaries/index.js';
import { Topology, type TopologyData } from '../../topologies/graph.js';
import { components } from '../../topologies/measures.js';
import type { Dependence } from '../stats/mean.js';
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
export interface Experiment {
  readonly setup: Setup;
  /** Absent on an infinite tree. */
  readonly population: Population | undefined;
}

/** All that a runtime needs. */
export interface RunnableExperiment extends Experiment {
  readonly programs: readonly PolicyProgram[];
}

export function thetaOf(setup: Setup): number {
  return adversaryOf(setup).supernode?.theta ?? 0;
}

/** The policy's step, unless the latency of a hop and a report alone would put times half a step off. */
export function gridMs({ timing, latency }: Setup): number | undefined {
  return timing.stepMs !== undefined && 4 * meanDelayMs(latency) < timing.stepMs / 2 ? timing.stepMs : undefined;
}

/** Whether the network is the paper's: no latency, and only servers that stay and relay. */
export function isIdeal({ setup, population }: Experiment): boolean {
  return meanDelayMs(setup.latency) === 0 && !setup.churn && !population?.roles.some((role) => role !== SERVER);
}

/**
 * Returns a function that counts the honest nodes, other than the source, that a perfect relay would reach.
 * Only servers pass a transaction on.
 */
export function reachableCounter(population: Population): (source: number) => number {
  const topology = new Topology(population);
  const { roles } = population;
  const component = components(topology, (node) => roles[node] === SERVER);
  const touchedBy = (node: number): Set<number> =>
    new Set(
      [node, ...(roles[node] === CLIENT ? topology.neighbours(node) : [])]
        .map((member) => component[member])
        .filter((id) => id >= 0),
    );
  const parts = [...roles.keys()].map(touchedBy);
  const known = new Map<string, number>();
  const sizes = new Map<number, number>();
  for (const ids of parts) for (const id of ids) sizes.set(id, (sizes.get(id) ?? 0) + 1);
  return (source) => {
    const ids = [...parts[source]].sort();
    if (ids.length <= 1) return (sizes.get(ids[0]) ?? 1) - 1;
    // A client with servers in several components. Another such client must not count twice.
    const key = ids.join();
    if (!known.has(key)) known.set(key, parts.filter((part) => ids.some((id) => part.has(id))).length - 1);
    return known.get(key) as number;
  };
}

export function dependenceOf({ wallet, rate, timing, churn }: Setup): Dependence {
  return { wallet, sharedState: rate !== undefined && (!timing.independent || churn !== undefined) };
}

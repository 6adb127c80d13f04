import type { Graph } from '../topologies/graph.js';

/** In place of a node's number: the far end of the supernode's links. */
export const SUPERNODE = -1;

/**
 * What the adversary saw of one transaction. Reports are sorted by time, then by node.
 *
 * - Eavesdropper: `nodes[i]` announced the transaction at `timesMs[i]`. A node appears once, or once per
 *   link that it used when the record holds all timestamps.
 * - Spies: `nodes[i]`, which may itself be a spy, told the spy `heardBy[i]`. Each pair appears once.
 * - Snapshot: `nodes` held the transaction, and every time is that of the snapshot.
 */
export interface Observation {
  /** The transaction's number in its run. */
  readonly tx: number;
  /**
   * The graph as the adversary knows it. It is the same for a whole run, except on an infinite tree: there each
   * observation has its own, whose listed nodes span those that the reports mention.
   */
  readonly graph: Graph;
  readonly nodes: Int32Array;
  /** Policy time since the broadcast. When start times are unknown: since the first report, less any whole step. */
  readonly timesMs: Float64Array;
  readonly heardBy?: Int32Array;
  /** Every spy, in rising order. On an infinite tree, those that were reached. */
  readonly spies?: Int32Array;
  /** A node with no report was silent up to this time, inclusive. `Infinity` when relay ran to its end. */
  readonly untilMs: number;
}

export type Reports = Pick<Observation, 'nodes' | 'timesMs' | 'heardBy' | 'untilMs'>;

/**
 * What `--until reports:limit` would have left: the reports until so many servers have announced, or so many spies
 * were reached. Ties with the last are kept.
 */
export function earliestReports(reports: Reports, limit: number): Reports {
  const { nodes, timesMs, heardBy } = reports;
  const witnesses = new Set<number>();
  let end = 0;
  while (end < nodes.length && witnesses.size < limit) witnesses.add((heardBy ?? nodes)[end++]);
  if (witnesses.size < limit) return reports;
  const untilMs = timesMs[end - 1];
  while (timesMs[end] === untilMs) end++;
  return { nodes: nodes.slice(0, end), timesMs: timesMs.slice(0, end), heardBy: heardBy?.slice(0, end), untilMs };
}

import type { Graph } from '../topologies/graph.js';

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

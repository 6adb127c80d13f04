import { type Message, MSG_DANDELION_TX } from '../node/wire/messages.js';
import type { Graph } from '../topologies/graph.js';

/** In place of a node's number: the far end of the supernode's links. */
export const SUPERNODE = -1;

/** The ways in which a node shows that it holds a transaction: it announces it, passes on a stem, or serves a probe. */
export const VIA = ['inv', 'stem', 'probe'] as const;
export const VIA_INV = VIA.indexOf('inv');
export const VIA_STEM = VIA.indexOf('stem');
export const VIA_PROBE = VIA.indexOf('probe');

/** For a message that reveals its sender as a holder. A spy asks only for what was announced, so its `tx` is no probe's. */
export function viaOf(message: Message, heardBy: number): number {
  if ('items' in message) return message.items[0].type === MSG_DANDELION_TX ? VIA_STEM : VIA_INV;
  if (message.command !== 'tx') return VIA_STEM;
  return heardBy === SUPERNODE ? VIA_PROBE : VIA_INV;
}

/**
 * What the adversary saw of one transaction. Reports are sorted by time, then by node.
 *
 * - Eavesdropper: `nodes[i]` announced the transaction at `timesMs[i]`. A node appears once, or once per
 *   link that it used when the record holds all timestamps.
 * - Spies: `nodes[i]`, which may itself be a spy, told the spy `heardBy[i]`. Each pair appears once.
 * - A sum: both, where `heardBy[i]` is -1 for the supernode.
 * - An adversary that probes or drops: as above, but once for each way of telling.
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
  /** Per report: 0 for an announcement, 1 for a stem, 2 for a served probe. Absent for a snapshot or a record of format 1. */
  readonly via?: Uint8Array;
  /** Per report, 1 where the node that told had dialled the spy. Absent without spies, and on an infinite tree. */
  readonly outbound?: Uint8Array;
  /** Every spy, in rising order. On an infinite tree, those that were reached. */
  readonly spies?: Int32Array;
  /** A node with no report was silent up to this time, inclusive. `Infinity` when relay ran to its end. */
  readonly untilMs: number;
}

export type Reports = Pick<Observation, 'nodes' | 'timesMs' | 'heardBy' | 'via' | 'untilMs'>;

/** The spy that got a report, or the server that gave it to the supernode. `--until reports` counts these. */
export function witnessOf({ nodes, heardBy }: Pick<Reports, 'nodes' | 'heardBy'>, report: number): number {
  return heardBy && heardBy[report] !== SUPERNODE ? heardBy[report] : nodes[report];
}

/**
 * What `--until reports:limit` would have left: the reports until there are so many witnesses.
 * Ties with the last are kept.
 */
export function earliestReports(reports: Reports, limit: number): Reports {
  const { nodes, timesMs, heardBy, via } = reports;
  const witnesses = new Set<number>();
  let end = 0;
  while (end < nodes.length && witnesses.size < limit) witnesses.add(witnessOf(reports, end++));
  if (witnesses.size < limit) return reports;
  const untilMs = timesMs[end - 1];
  while (timesMs[end] === untilMs) end++;
  return {
    nodes: nodes.slice(0, end),
    timesMs: timesMs.slice(0, end),
    heardBy: heardBy?.slice(0, end),
    via: via?.slice(0, end),
    untilMs,
  };
}

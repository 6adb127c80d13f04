import { type Message, MSG_DANDELION_TX } from '../node/wire/messages.js';
import type { Graph } from '../topologies/graph.js';

/** In place of a node's number: the far end of the supernode's links. */
export const SUPERNODE = -1;

/** In place of a node's number: the far end of a private link. */
export const ANONYMOUS = -2;

/** How a node shows that it has a transaction: it announces it, passes on a stem, serves it, or names it in its own way. */
export const VIA = ['inv', 'stem', 'probe', 'message'] as const;
export const VIA_INV = VIA.indexOf('inv');
export const VIA_STEM = VIA.indexOf('stem');
export const VIA_PROBE = VIA.indexOf('probe');
export const VIA_MESSAGE = VIA.indexOf('message');
/** A request, a refusal, or a message that names no transaction. */
export const NO_PROOF = -1;

/** For a message that names a transaction. A spy asks only for what was announced, so its `tx` is no probe's. */
export function viaOf(message: Message, heardBy: number): number {
  if (message.command === 'unknown') return VIA_MESSAGE;
  if (message.command === 'inv') return message.items[0]?.type === MSG_DANDELION_TX ? VIA_STEM : VIA_INV;
  if (!('tx' in message)) return NO_PROOF;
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
 * - An adversary that does more than listen: as above, but once for each way of telling.
 * - Snapshot: `nodes` held the transaction, and every time is that of the snapshot.
 */
export interface Observation {
  /** The transaction's number in its run. */
  readonly tx: number;
  /** In the byte order that people see. A policy's own bytes may hold it in part, or coded. */
  readonly txid: string;
  /**
   * The graph as the adversary knows it. It is the same for a whole run, except on an infinite tree: there each
   * observation has its own, whose listed nodes span those that the reports mention.
   */
  readonly graph: Graph;
  readonly nodes: Int32Array;
  /** Policy time since the broadcast. When start times are unknown: since the first report, less any whole step. */
  readonly timesMs: Float64Array;
  readonly heardBy?: Int32Array;
  /**
   * Per report: 0 for an announcement, 1 for a stem, 2 for a served probe, and 3 for a message of the policy's own.
   * Absent for a snapshot or a record of format 1.
   */
  readonly via?: Uint8Array;
  /** Per report, 1 where the node that told had dialled the spy. Absent without spies, and on an infinite tree. */
  readonly outbound?: Uint8Array;
  /** Every spy, in rising order. On an infinite tree, those that were reached. */
  readonly spies?: Int32Array;
  /** A node with no report was silent up to this time, inclusive. `Infinity` when relay ran to its end. */
  readonly untilMs: number;
  /** All that was on the wire, of which the reports are a part. Absent for a snapshot or a record of format 1 or 2. */
  readonly messages?: Messages;
  /** Those that the same wallet sent before this one, oldest first. Absent when each wallet sends one. */
  readonly earlier?: readonly Observation[];
}

/**
 * Every message that reached the adversary and names or holds one transaction, in order of time. A policy's own message
 * that names none, and a `hang up`, are listed for every transaction that was under way.
 * Each array has one entry per message.
 */
export interface Messages {
  /** Who sent it: -2 on a private link. */
  readonly nodes: Int32Array;
  /** The spy that got it: -1 for the supernode. */
  readonly heardBy: Int32Array;
  readonly timesMs: Float64Array;
  /** Counts the supernode's links to that node, from 0. It is 0 at a spy. */
  readonly links: Int32Array;
  /** How long before this the adversary opened the link: `Infinity` for one that lasts for the whole run. */
  readonly linkAgesMs: Float64Array;
  /** On a living network, the time since the link's previous batch, about any transaction. Otherwise `NaN`. */
  readonly gapsMs: Float64Array;
  readonly commands: readonly string[];
  /** How many transactions the message names, and this one's place among them, from 0. */
  readonly sizes: Int32Array;
  readonly places: Int32Array;
  /** As for reports, or -1 where the message does not show that its sender has the transaction. */
  readonly via: Int8Array;
  /** 1 for the messages that are reports. */
  readonly reported: Uint8Array;
  /**
   * Where several transactions came on the link at once, in one message or in several in a row: when each was sent, in
   * the order in which they came. It is `NaN` for one that was over. An observation counts these from its own start,
   * which is therefore 0, and has none where start times are unknown. A sighting has them on the run's clock.
   */
  readonly batches: readonly (readonly number[] | undefined)[];
  /** The policy's own bytes. */
  readonly data: readonly (Uint8Array | undefined)[];
}

export type Reports = Pick<Observation, 'nodes' | 'timesMs' | 'heardBy' | 'via' | 'untilMs'>;

/** The spy that got a report, or the server that gave it to the supernode. `--until reports` counts these. */
export function witnessOf({ nodes, heardBy }: Pick<Reports, 'nodes' | 'heardBy'>, report: number): number {
  return heardBy && heardBy[report] !== SUPERNODE ? heardBy[report] : nodes[report];
}

/**
 * What `--until reports:limit` would have left: the reports until there are so many witnesses, and a node other than a
 * spy has been heard. Ties with the last are kept.
 */
export function earliestReports(reports: Reports & Pick<Observation, 'spies'>, limit: number): Reports {
  const { nodes, timesMs, heardBy, via, spies } = reports;
  const firstHonest = spies ? nodes.findIndex((node) => !spies.includes(node)) : 0;
  const witnesses = new Set<number>();
  let end = 0;
  while (end < nodes.length && witnesses.size < limit) witnesses.add(witnessOf(reports, end++));
  if (witnesses.size < limit || firstHonest < 0) return reports;
  end = Math.max(end, firstHonest + 1);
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

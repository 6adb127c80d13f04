import { joinedUses, type TimerUses } from '../../node/policy-file/long-timers.js';
import { randomStream } from '../../node/random/random.js';
import type { Messages, Observation, Reports } from '../../supernode/observation.js';
import { InfiniteTree } from '../../topologies/infinite-tree.js';

/** What the adversary saw of one transaction. The arrays are those of an `Observation`. */
export interface Sighting extends Reports {
  readonly tx: number;
  readonly txid: string;
  /** On the run's policy clock. Every other time counts from here. */
  readonly startMs: number;
  readonly spies?: Int32Array;
  /** Absent for a snapshot, and in a record of format 1 or 2. */
  readonly messages?: Messages;
  /** On an infinite tree, the part of it that spans the reports, numbered at random. */
  readonly parents?: Int32Array;
}

/** What really happened to one transaction. */
export interface Truth {
  readonly source: number;
  /** On an infinite tree the source can lie outside the listed part: this many hops beyond the node `source`. */
  readonly hopsOut: number;
  /** Nodes that took it into their mempool, other than the source, swallowers, fixed spies and spies that drop. */
  readonly reached: number;
  /** `NaN` on an infinite tree. */
  readonly reachable: number;
  /** When it had reached 50 % and 90 % of the reachable nodes. `NaN` if it never did. */
  readonly reach50Ms: number;
  readonly reach90Ms: number;
  /** Between nodes. The supernode's links are not counted. */
  readonly messages: number;
  readonly bytes: number;
  /** The same by kind, as `TRAFFIC_COUNTS` lists them. Absent where it is not known. */
  readonly traffic?: readonly number[];
  /** It was given up after a long silence, while timers were still pending. */
  readonly abandoned: boolean;
}

export const NOBODY = -1;

/** A node got the transaction. */
export interface Hop {
  readonly node: number;
  /** `NOBODY` for the source's own, and where a node fluffed a stem that it held. */
  readonly from: number;
  readonly timeMs: number;
  /** It came on a stem, and did not enter the mempool. */
  readonly stem: boolean;
}

/** A transaction that is over. A record may lack its truth. */
export interface Case {
  readonly sighting: Sighting;
  readonly truth?: Truth;
}

export interface Trial extends Case {
  readonly truth: Truth;
  /** In order of time. Only the first transactions of a run keep it. */
  readonly spread?: readonly Hop[];
  /** In virtual time, for a policy's file: what this thread has met of it so far. */
  readonly coverage?: Coverage;
}

/** How much of a policy's file has run. */
export interface Coverage {
  /** The hooks that no node has called. */
  readonly idleHooks: readonly string[];
  readonly longTimers: TimerUses;
}

/** What has run in either. */
export function joinedCoverage(one: Coverage | undefined, other: Coverage | undefined): Coverage | undefined {
  if (!one || !other) return one ?? other;
  return {
    idleHooks: one.idleHooks.filter((hook) => other.idleHooks.includes(hook)),
    longTimers: joinedUses(one.longTimers, other.longTimers),
  };
}

/** The source's number in an observation's graph. Beyond an infinite tree's listed part, any way out is as good. */
export function sourceIn({ graph, tx }: Observation, { source, hopsOut }: Truth, seed: number | string): number {
  if (!(graph instanceof InfiniteTree)) return source;
  const random = randomStream(seed, 'way out', tx);
  let node = source;
  for (let hop = 0; hop < hopsOut; hop++) {
    const from = node;
    const outward = graph.neighbours(from).filter((next) => next >= graph.listed && graph.parent(next) === from);
    node = random.pick(outward) as number;
  }
  return node;
}

/** Lets trials out in the order of their numbers. Otherwise a run that was cut short would hold too many quick ones. */
export class TrialOrder {
  readonly #waiting = new Map<number, Trial>();
  /** The number of the next to come out. */
  next: number;

  constructor(first = 0) {
    this.next = first;
  }

  get waiting(): number {
    return this.#waiting.size;
  }

  /** Returns those whose turn has come. */
  add(trial: Trial): Trial[] {
    const due: Trial[] = [];
    this.#waiting.set(trial.sighting.tx, trial);
    for (; this.#waiting.has(this.next); this.#waiting.delete(this.next++))
      due.push(this.#waiting.get(this.next) as Trial);
    return due;
  }
}

/** Something that just happened to a transaction. Times are policy time since its broadcast. */
export type LiveEvent = { readonly tx: number } & (
  | { readonly kind: 'start'; readonly source: number; readonly txid: string; readonly spies?: Int32Array }
  | ({ readonly kind: 'hop' } & Hop)
  /** Every event up to some time has been told. `soFar` gives the trial as if relay had been stopped then. */
  | { readonly kind: 'progress'; soFar(): Trial }
  /** `spy` may be the `SUPERNODE`, and `via` is an index into `VIA`. */
  | {
      readonly kind: 'report';
      readonly node: number;
      readonly spy: number;
      readonly timeMs: number;
      readonly via?: number;
      readonly linkAgeMs?: number;
    }
);

/** What the adversary saw of one transaction. The arrays are those of an `Observation`. */
export interface Sighting {
  readonly tx: number;
  readonly txid: string;
  /** On the run's policy clock. Every other time counts from here. */
  readonly startMs: number;
  readonly untilMs: number;
  readonly nodes: Int32Array;
  readonly timesMs: Float64Array;
  readonly heardBy?: Int32Array;
  readonly spies?: Int32Array;
  /** On an infinite tree, the part of it that spans the reports, numbered at random. */
  readonly parents?: Int32Array;
}

/** What really happened to one transaction. */
export interface Truth {
  readonly source: number;
  /** On an infinite tree the source can lie outside the listed part: this many hops beyond the node `source`. */
  readonly hopsOut: number;
  /** Honest nodes, other than the source, that took it into their mempool. */
  readonly reached: number;
  /** `NaN` on an infinite tree. */
  readonly reachable: number;
  /** When it had reached 50 % and 90 % of the reachable nodes. `NaN` if it never did. */
  readonly reach50Ms: number;
  readonly reach90Ms: number;
  /** Between nodes. The supernode's links are not counted. */
  readonly messages: number;
  readonly bytes: number;
  /** It was given up after a long silence, while timers were still pending. */
  readonly abandoned: boolean;
}

/** A node got the transaction. */
export interface Hop {
  readonly node: number;
  /** -1 for the source's own, and where a node fluffed a stem that it held. */
  readonly from: number;
  readonly timeMs: number;
  /** It came on a stem, and did not enter the mempool. */
  readonly stem: boolean;
}

export interface Trial {
  readonly sighting: Sighting;
  readonly truth: Truth;
  /** In order of time. Only the first transactions of a run keep it. */
  readonly spread?: readonly Hop[];
}

import type { Random } from '../node/random/random.js';
import type { Graph } from '../topologies/graph.js';
import type { Observation } from './observation.js';

/** What the adversary knows about a run, beside its observations. */
export interface Knowledge {
  /** The graph as the adversary knows it: a `Topology` or an `InfiniteTree`. */
  readonly graph: Graph;
  /** False when the adversary knows only a share of the links. */
  readonly allLinksKnown: boolean;
  readonly startKnown: boolean;
  /** A built-in's name, `sum` or `file`. `evidence` says what that means for an estimator. */
  readonly adversary: string;
  /** Whether reports come over the supernode's links, whether they come to spies, and whether they are timed. */
  readonly evidence: { readonly supernode: boolean; readonly spies: boolean; readonly timestamps: boolean };
  /** True when the spies pass nothing on. */
  readonly spiesDrop?: boolean;
  /** Present when the supernode asks the silent servers with `getdata`, from its first sighting or from the start. */
  readonly probes?: { readonly everyMs: number; readonly fromStart: boolean };
  /** The eavesdropper's links to this node: θ, fewer where slots ran out, and 0 where it has none. */
  supernodeLinks(node: number): number;
  /** How many more lasting links the supernode has to each server that it watches. They are numbered after those. */
  readonly furtherLinks: number;
  /** Whether the supernode has any link to this node, or opens some. */
  isWatched(node: number): boolean;
  /** Whether the observations hold every one of a node's announcements, and not just its first. */
  readonly allTimestamps: boolean;
  /** The built-in policy that every node runs. Absent for a policy file or a partial deployment. */
  readonly builtIn?: { readonly name: string; readonly params: Readonly<Record<string, unknown>> };
  /** The policy's typical delay: diffusion's mean, trickle's step. */
  readonly scaleMs: number;
  /** True when links have no latency, and no node swallows transactions, leaves or is a client. */
  readonly idealNetwork: boolean;
  /** Present when the policy announces in steps. */
  readonly step?: {
    readonly ms: number;
    /** False when latency or lateness puts transactions' first reports half a step off. */
    readonly firstReportsOnGrid: boolean;
    /** The same for all reports. */
    readonly allReportsOnGrid: boolean;
  };
  /** Tells the user something that they need to know to read the result. */
  notice(message: string): void;
}

/**
 * Candidates for the source with their scores, in any order. Higher is likelier, and equal scores are a tie.
 * A node that is left out ranks below all others. An empty list is no answer.
 */
export interface Suspects {
  readonly nodes: ArrayLike<number>;
  readonly scores: ArrayLike<number>;
}

/** `random` is seeded for this transaction, for breaking inner ties. */
export type Estimate = (observation: Observation, random: Random) => Suspects;

export interface LabelledObservation {
  readonly observation: Observation;
  readonly source: number;
}

/** What the orchestrator lends to an estimator that learns. */
export interface Trainer {
  /**
   * Simulates spreads number `first` to `first + count - 1` under the run's policy, graph and adversary, on seeds
   * that no scored run uses. Each stops after `reports` reports, or sooner where the run's own `--until` does.
   */
  simulate(first: number, count: number, reports: number): Promise<LabelledObservation[]>;
  /** Present with `--practice`, and on real daemons: only so many spreads exist, and each is whole. */
  readonly available?: number;
  readonly random: Random;
  /** Reports the share of the training that is done, from 0 to 1. */
  progress(share: number): void;
}

export interface Estimator<Model = unknown> {
  readonly name: string;
  /** Asking for such an estimator makes a run record all θ timestamps of each node. */
  readonly needsAllTimestamps?: boolean;
  /** Its scores are probabilities that sum to 1. */
  readonly givesProbabilities?: boolean;
  /** Its top suspects rest on what `--until reports:K` leaves, for this K. Nobody then waits for more. */
  reportsNeeded?(knowledge: Knowledge, model?: Model): number;
  /** Why the estimator does not fit this run, and what would. It is asked before a run starts, too. */
  objection(knowledge: Knowledge): string | undefined;
  readonly training?: {
    /** Part of a cached model's name: raise it whenever features or the model's shape change. */
    readonly version: number;
    /** The model must survive `JSON.stringify`. */
    train(knowledge: Knowledge, trainer: Trainer): Promise<Model>;
  };
  /** Called once per thread. `model` is what `training` gave, if there is one. */
  prepare(knowledge: Knowledge, model: Model): Estimate;
}

/** An estimator cannot work on this graph, policy or record. The message says why. */
export class EstimatorError extends Error {
  override name = 'EstimatorError';
}

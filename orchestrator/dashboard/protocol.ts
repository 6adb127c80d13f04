// What the server tells the page. Both come from one build, so this is no public interface.

import type { Profile } from '../../supernode/profile.js';
import type { Hop } from '../experiment/trial.js';
import type { Fidelity } from '../record/format.js';
import type { LinkCounts } from '../runtimes/sockets/linker.js';
import type { Rate } from '../stats/intervals.js';

/** How much faster than the readable speed each choice is. */
export const PACES = { slow: 0.4, normal: 1, fast: 2.5 } as const;
export type Pace = keyof typeof PACES;

/** How many payments the demo sends from one wallet. */
export const WALLET_PAYMENTS = 10;

export interface Positions {
  readonly x: readonly number[];
  readonly y: readonly number[];
}

/** A graph with a place for every node. */
export interface Layout extends Positions {
  readonly labels: readonly string[];
  readonly dialers: readonly number[];
  readonly listeners: readonly number[];
}

/** A layout, and what its nodes are. */
export interface Drawing extends Layout {
  /** The nodes that accept no connection. */
  readonly unreachable: readonly number[];
  /** The nodes that are a real daemon. */
  readonly daemons: readonly number[];
  /** The adversary's own nodes, which are spies for every transaction. */
  readonly spies: readonly number[];
  /** Per node, the supernode's links to it. */
  readonly supernodeLinks: readonly number[];
}

/** `node` showed the adversary that it holds the transaction. `spy` may be the `SUPERNODE`. */
export interface Report {
  readonly node: number;
  readonly spy: number;
  /** An index into `VIA`. Older records lack it. */
  readonly via?: number;
  readonly timeMs: number;
  /** Present where it came on a link that the adversary had opened during the run. */
  readonly linkAgeMs?: number;
}

/** `node` asked the supernode for a transaction that the supernode had announced, and so did not hold it. */
export interface Request {
  readonly node: number;
  readonly timeMs: number;
}

export interface Suspect {
  readonly node: number;
  /** It has the top score. */
  readonly named: boolean;
  readonly probability?: number;
}

export interface Guess {
  readonly estimator: string;
  /** The likeliest first. It may hold only some of a large tie. */
  readonly suspects: readonly Suspect[];
  /** How many nodes share the top score. */
  readonly tied: number;
  /** The policy time at which the estimator had all that it reads. */
  readonly timeMs: number;
  /** The estimator names whoever was heard first. */
  readonly byFirstReport: boolean;
}

/** Whom a wallet's payments point to together, up to one of them. A suspect's `probability` is relative to the top one's. */
export interface Payment extends Pick<Guess, 'suspects' | 'tied'> {
  /** Whom this payment names by itself. */
  readonly namedAlone: readonly number[];
  /** In a record of an earlier release they differ from one payment to the next. */
  readonly spies: readonly number[];
}

/** `hops` is to the nearest named node, and null where no path leads to one. */
export type Outcome =
  { readonly kind: 'caught' | 'tied' | 'unanswered' } | { readonly kind: 'missed'; readonly hops: number | null };

/** What the adversary does not know. */
export interface Secret {
  readonly source: number;
  /** On an infinite tree: the source lies this many hops beyond the node `source`. */
  readonly hopsOut: number;
  /** Absent where the record keeps no spread for this transaction. */
  readonly hops?: Hop[];
}

/** A transaction on stage. Side by side there are two, one for each policy. */
export interface Playback {
  readonly tx: number;
  /** The policy seconds per wall second at which its start is easy to follow. */
  readonly speed: number;
  /** How many nodes there are to hear from. */
  readonly nodes: number;
  readonly adversary: Profile;
  readonly spies: readonly number[];
  /** The links that carry a transaction only after a round of reconciliation, each from its dialler. */
  readonly reconcileLinks?: readonly (readonly [number, number])[];
  readonly reports: Report[];
  readonly requests: readonly Request[];
  /** How many nodes the estimator must hear. Absent where it reads the whole spread. */
  readonly reportsNeeded?: number;
  /** No more hops or reports will come. */
  readonly over: boolean;
  /** Absent until the estimator has what it needs, and while the room has yet to guess. */
  readonly guess?: Guess;
  /** Both are absent while the truth is hidden, and for a record without its truth. */
  readonly secret?: Secret;
  readonly outcome?: Outcome;
  /** Present on the first payment of a wallet, with those that have been answered so far. It is hidden with the truth. */
  readonly wallet?: { readonly size: number; readonly payments: readonly Payment[] };
  /** On an infinite tree, the part that this transaction showed. */
  readonly drawing?: Drawing;
}

export interface Selection {
  readonly policy: string;
  /** A second policy, which gets the same senders on a network of its own. Empty for none. */
  readonly beside: string;
  readonly adversary: string;
  readonly theta: number;
  readonly spyShare: number;
  readonly estimator: string;
}

export interface MenuItem {
  readonly name: string;
  /** One line that says what it is. */
  readonly summary: string;
}

export interface Choices {
  readonly policies: readonly MenuItem[];
  readonly adversaries: readonly MenuItem[];
  readonly thetas: readonly number[];
  readonly spyShares: readonly number[];
  readonly estimators: readonly string[];
}

export interface ScoreRow {
  /** The policy and the adversary, in a few words. */
  readonly title: string;
  readonly selection: Selection;
  readonly transactions: number;
  /** Those whose source the presenter picked. */
  readonly clicked: number;
  /** A wallet's payments after its first, which the rate leaves out. */
  readonly laterPayments?: number;
  /** Sent and not yet scored. They are the slow ones, which are less often caught. */
  readonly awaited?: number;
  /** Stopped before the estimator could answer, and so never scored. */
  readonly lost?: number;
  readonly rate?: Rate;
  readonly blindGuess?: number;
  readonly theory?: { readonly kind: string; readonly label: string; readonly value: number };
  readonly distorted: boolean;
}

export interface State {
  readonly mode: 'demo' | 'view' | 'watch';
  readonly phase: 'busy' | 'ready' | 'ended' | 'failed';
  /** What the server is busy with, or why it ended or failed. */
  readonly message: string;
  /** Such as "64 nodes". */
  readonly facts: readonly string[];
  readonly selection?: Selection;
  readonly adversary?: Profile;
  readonly choices?: Choices;
  readonly pace: Pace;
  /** The live network's policy seconds per wall second. */
  readonly speed?: number;
  readonly automatic: boolean;
  readonly hideTruth: boolean;
  /** The playback on stage has a truth that is being kept back. */
  readonly concealed: boolean;
  /** The node that the room suspects of the transaction on stage. */
  readonly roomGuess?: number;
  /** Of the transactions that the room has guessed at, how many it and the adversary got right. */
  readonly game?: { readonly played: number; readonly room: number; readonly adversary: number };
  readonly linkCounts?: LinkCounts;
  readonly fidelity?: Fidelity;
  readonly scores: readonly ScoreRow[];
  readonly notices: readonly string[];
  /** The folder of the record. */
  readonly record?: string;
  /** In a replay, how many transactions there are to choose from, and the number of the one on stage. */
  readonly transactions?: number;
  readonly shown?: number;
}

/** All that changed since a browser's last frame. */
export interface Frame {
  drawing?: Drawing;
  state?: State;
  /** Replaces the playbacks. `id` changes with the transaction, and `ageMs` is how long that has been on stage. */
  stage?: { readonly id: number; readonly playbacks: readonly Playback[]; readonly ageMs: number };
  /** Adds to each playback. */
  more?: readonly { readonly hops: readonly Hop[]; readonly reports: readonly Report[] }[];
}

export interface Reply {
  readonly refusal?: string;
  /** The text of a replay file. */
  readonly file?: string;
}

/** A transaction that has been shown, with what the page said of its network. */
export interface Scene extends Pick<State, 'facts' | 'selection' | 'adversary' | 'fidelity'> {
  readonly playbacks: readonly Playback[];
  readonly drawing: Drawing | undefined;
}

/** What a replay file holds. A scene gives its drawing by its place in `drawings`. */
export interface SavedReplay extends Pick<State, 'choices' | 'scores' | 'notices'> {
  readonly drawings: readonly (Drawing | null)[];
  readonly scenes: readonly (Omit<Scene, 'drawing'> & { readonly drawing: number })[];
  /** The scene that it opens with. */
  readonly first: number;
}

export function titleOf(policy: string, { words }: Profile): string {
  return `${policy}, ${words.short}`;
}

/** A link that lasts has an infinite age, which JSON cannot hold. */
export function reportOf({ node, spy, via, timeMs, linkAgeMs }: Report): Report {
  return { node, spy, via, timeMs, ...(Number.isFinite(linkAgeMs) && { linkAgeMs }) };
}

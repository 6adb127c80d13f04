// A story is what happens to the watched transactions of a stretch. To add one, write a file and list it in `index.ts`.
// It may ask whose a transaction is only to hand it over: all else must go the same way whichever way the coin fell.
import type { Transaction } from '../../../node/wire/messages.js';
import type { Coin } from '../../servers/daemon/chain.js';
import type { Feature, FullNode } from '../../servers/daemon/full-node.js';
import type { Payment, Terms } from '../../servers/daemon/payments.js';

/** A fee filter that a busy node might set, in satoshis for a virtual byte. It lies between the usual fee and a bump's. */
export const MODEST_FILTER = 50;

/** A watched transaction, and perhaps one more that the peers watch with it. */
export interface Family {
  readonly tx: Transaction;
  readonly relative?: Transaction;
}

export interface Subject extends Family {
  readonly isOwn: boolean;
  /** False for one that never comes, though the peers act as if it did. */
  readonly comes: boolean;
}

/** In satoshis for a virtual byte. They are the same on both sides. */
export interface FeeRates {
  /** The least that either side takes. */
  readonly least: number;
  readonly usual: number;
}

/** What a story can do. */
export interface Stage {
  readonly node: FullNode;
  readonly feeRates: FeeRates;
  /** Whether both sides have it. */
  has(feature: Feature): boolean;
  /** A payment that the node does not have yet, from a new coin unless one is given. */
  pay(terms?: Partial<Terms>, coin?: Coin): Payment;
  /** The node's user submits them, as one package where that can be done, or else an honest peer sends them. */
  give(isOwn: boolean, ...txs: Transaction[]): Promise<void>;
  /** Gives the subject or its relative, or has the wallet make that one in its place, as a bump of `replaced` if given. */
  giveByWallet(subject: Subject, which: keyof Family, feeRate: number, replaced?: Transaction): Promise<void>;
  /** An honest peer sends a block with just these, whole and compact in turn. */
  mine(txs?: readonly Transaction[]): Promise<void>;
  /** An honest peer sends two empty blocks in the place of the last one. */
  reorganise(): Promise<void>;
  /** All peers connect again afterwards. */
  restart(): Promise<void>;
  /** Only in a story's `past`. */
  twoHoursPass(): Promise<void>;
  /** A whole sentence on what could not be brought about. */
  admit(shortcoming: string): void;
}

export interface Story {
  /** It opens a finding's sentence. */
  readonly words: string;
  /** A story to try if a finding does not show without one. */
  readonly simpler?: string;
  /** What both sides must have. */
  readonly needs?: Feature;
  /** What a sentence calls the relative, as in "the parent of". */
  readonly relative?: string;
  /**
   * Present if the transactions come in the `past`, and signs count from this instead, such as `the block`. All are then
   * watched in one `turn`, which `event` describes in a transcript.
   */
  readonly moment?: { readonly noun: string; readonly event: string };
  /** Traits of peers that the story is about. Each stretch has these, besides the drawn ones. */
  readonly peers?: readonly Readonly<Record<string, string>>[];
  /** Where the clock stops once the first minute is over, if the usual watch is too short. */
  readonly watchMinutes?: readonly number[];
  readonly hasSmallMempool?: boolean;
  /** How many coins it spends besides one for each transaction. */
  readonly coins?: number;
  /** Builds one transaction. Without it each is a payment at the usual fee. */
  make?(stage: Stage): Family;
  /** Comes after the oldest peers have connected, and before all others. */
  past?(stage: Stage, subjects: readonly Subject[]): Promise<void>;
  /** Brings one to the node. Without it, `give` does. */
  arrive?(stage: Stage, subject: Subject): Promise<void>;
  /** Follows the arrivals of each tick, and comes before the peers act. `turns` has those of each tick so far. */
  turn?(stage: Stage, turns: readonly (readonly Subject[])[], isLast: boolean): Promise<void>;
}

/** A past in which the transactions themselves come. */
export async function cameEarlier(stage: Stage, subjects: readonly Subject[]): Promise<void> {
  for (const { isOwn, tx } of subjects) await stage.give(isOwn, tx);
  await stage.twoHoursPass();
}

/** A past in which their relatives come, from the same senders or all from peers. */
export function relativesCame(from: 'sender' | 'peer'): Story['past'] {
  return async (stage, subjects) => {
    for (const { isOwn, relative } of subjects) await stage.give(isOwn && from === 'sender', relative as Transaction);
    await stage.twoHoursPass();
  };
}

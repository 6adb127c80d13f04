// The acts for which a peer makes something up: a transaction that takes no key, or a block.
import { type Random, randomStream } from '../../../node/random/random.js';
import type { Transaction } from '../../../node/wire/messages.js';
import { compactBlock, forgeOn } from '../../servers/daemon/blocks.js';
import type { FullNode } from '../../servers/daemon/full-node.js';
import { madeUpChildOf, nonStandardChildOf, strippedOf, unsignedConflictOf } from '../../servers/daemon/payments.js';
import { storyOf } from '../stories/index.js';
import type { Habit, Stretch } from './grammar.js';
import type { Peers } from './peers.js';
import type { ScriptedLink } from './scripted-link.js';
import { itemOf, offerOfCompactBlocks } from './speech.js';

/** Core waits for at most so many blocks from one peer, and ignores more. */
const MOST_BLOCKS_UNDER_WAY = 16;

interface Forgery {
  /** What a transcript calls it. */
  readonly name: string;
  of(original: Transaction, random: Random): Transaction;
}

export const FORGED_TRANSACTIONS: Partial<Record<Habit['act'], Forgery>> = {
  orphan: { name: 'a made-up child', of: madeUpChildOf },
  nonstandard: { name: 'a non-standard child', of: nonStandardChildOf },
  conflict: { name: 'an unsigned double spend', of: unsignedConflictOf },
  strip: { name: 'a copy without the witness', of: strippedOf },
};

export class Forger {
  readonly #node: FullNode;
  readonly #peers: Peers;
  readonly #random: Random;
  /** A sign could not tell a forgery from a story's own relative. */
  readonly #hasOtherRelatives: boolean;
  readonly #blocks = new Map<ScriptedLink, number>();

  constructor(node: FullNode, peers: Peers, { seed, conditions }: Stretch) {
    this.#node = node;
    this.#peers = peers;
    this.#hasOtherRelatives = storyOf(conditions)?.relative !== undefined;
    this.#random = randomStream(seed, 'forgeries');
  }

  /** It does nothing for any other act. */
  async act(link: ScriptedLink, txs: readonly Transaction[]): Promise<void> {
    if (link.habit.act === 'compact' && link.isOpen) await this.#sendBlock(link, txs);
    const forgery = FORGED_TRANSACTIONS[link.habit.act];
    if (!forgery) return;
    for (const original of txs) {
      const tx = forgery.of(original, this.#random);
      this.#peers.transactions.addForged(tx, original, forgery.name);
      if (!this.#hasOtherRelatives && tx.txid !== original.txid) this.#peers.transactions.relate(tx, original);
      link.send([{ command: 'tx', tx }]);
      if (link.habit.recalls === 'yes') link.send([{ command: 'inv', items: [itemOf(link.habit, tx, false)] }]);
    }
  }

  async #sendBlock(link: ScriptedLink, txs: readonly Transaction[]): Promise<void> {
    const sent = this.#blocks.get(link) ?? 0;
    this.#blocks.set(link, sent + 1);
    if (sent > 0 && sent % MOST_BLOCKS_UNDER_WAY === 0) await this.#peers.renew(link);
    const block = forgeOn(this.#node.tip, txs, this.#random);
    this.#peers.transactions.addBlock(block);
    link.send([offerOfCompactBlocks(link.habit.blocks === 'eager'), ...compactBlock(block)]);
  }
}

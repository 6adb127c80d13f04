// The acts for which a peer makes something up: a child of a transaction, or a block that holds it.
import { type Random, randomStream } from '../../../node/random/random.js';
import type { Transaction } from '../../../node/wire/messages.js';
import { compactBlock, forgeOn } from '../../servers/daemon/blocks.js';
import type { FullNode } from '../../servers/daemon/full-node.js';
import { madeUpChildOf } from '../../servers/daemon/payments.js';
import type { Peers } from './peers.js';
import type { ScriptedLink } from './scripted-link.js';
import { offerOfCompactBlocks } from './speech.js';

/** Core waits for at most so many blocks from one peer, and ignores more. */
const MOST_BLOCKS_UNDER_WAY = 16;

export class Forger {
  readonly #node: FullNode;
  readonly #peers: Peers;
  readonly #random: Random;
  readonly #blocks = new Map<ScriptedLink, number>();

  constructor(node: FullNode, peers: Peers, seed: string) {
    this.#node = node;
    this.#peers = peers;
    this.#random = randomStream(seed, 'forgeries');
  }

  /** It does nothing for any other act. */
  async act(link: ScriptedLink, txs: readonly Transaction[]): Promise<void> {
    if (link.habit.act === 'compact' && link.isOpen) await this.#sendBlock(link, txs);
    for (const parent of link.habit.act === 'orphan' ? txs : []) {
      const tx = madeUpChildOf(parent, this.#random);
      this.#peers.transactions.addChild(tx, parent);
      link.send([{ command: 'tx', tx }]);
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

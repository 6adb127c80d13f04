import { cameEarlier, type Story } from './story.js';

/** Some thirty of these fill a small mempool. */
const FILLER = { padding: 750, most: 60, atOnce: 4 };

export const evicted: Story = {
  words: 'when a full mempool evicts transactions that came hours before',
  simpler: 'waiting',
  moment: { noun: 'the eviction', event: 'the mempool overflows, and evicts it' },
  hasSmallMempool: true,
  coins: FILLER.most,
  past: cameEarlier,
  async turn(stage) {
    const terms = { feeRate: 2 * stage.feeRates.usual, padding: FILLER.padding };
    // The least fee rises past a rate once all that pay only so much are gone.
    for (let sent = 0; (await stage.node.mempoolFeeRate()) < terms.feeRate; sent += FILLER.atOnce) {
      if (sent >= FILLER.most) return stage.admit('The mempool never filled, so nothing was evicted.');
      await stage.give(false, ...Array.from({ length: FILLER.atOnce }, () => stage.pay(terms)));
    }
  },
};

import { cameEarlier, type Story } from './story.js';

/** A node may wait for several before it gives up on a transaction. */
const BLOCKS = 6;

export const passedOver: Story = {
  words: 'when blocks pass over transactions that came hours before',
  simpler: 'waiting',
  moment: { noun: 'the blocks', event: `${BLOCKS} blocks come without it` },
  past: cameEarlier,
  async turn(stage) {
    for (let block = 0; block < BLOCKS; block++) await stage.mine();
  },
};

import type { Story } from './story.js';

const TURNS_PER_BLOCK = 3;

export const mined: Story = {
  words: 'when a block holds each transaction within seconds',
  simpler: 'missed',
  peers: [{ age: 'late' }, { blocks: 'eager' }],
  async turn(stage, turns, isLast) {
    const waiting = turns.length % TURNS_PER_BLOCK || TURNS_PER_BLOCK;
    // Those that never came are mined too, or the block alone would tell them apart.
    const txs = turns.slice(-waiting).flatMap((subjects) => subjects.map(({ tx }) => tx));
    if (waiting === TURNS_PER_BLOCK || isLast) await stage.mine(txs);
  },
};

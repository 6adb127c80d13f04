import type { Story } from './story.js';

export const missed: Story = {
  words: 'when blocks come every few seconds and pass transactions over',
  peers: [{ age: 'late' }, { blocks: 'eager' }],
  async turn(stage, turns) {
    if (turns.length % 2 === 0) await stage.mine();
  },
};

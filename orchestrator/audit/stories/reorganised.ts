import { cameEarlier, type Story } from './story.js';

export const reorganised: Story = {
  words: 'when a reorganisation undoes the block of transactions that came hours before',
  simpler: 'passed-over',
  moment: { noun: 'the reorganisation', event: 'two empty blocks take the place of the one that held it' },
  async past(stage, subjects) {
    await cameEarlier(stage, subjects);
    await stage.mine(subjects.map(({ tx }) => tx));
  },
  turn: (stage) => stage.reorganise(),
};

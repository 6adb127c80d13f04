import { cameEarlier, type Story } from './story.js';

export const confirmed: Story = {
  words: 'when a block holds transactions that came hours before',
  simpler: 'passed-over',
  moment: { noun: 'the block', event: 'a block comes that holds it' },
  peers: [{ blocks: 'eager' }],
  past: cameEarlier,
  turn: (stage, [subjects]) => stage.mine(subjects.map(({ tx }) => tx)),
};

import { cameEarlier, type Story } from './story.js';

export const restarted: Story = {
  words: 'when the node restarts with transactions that came hours before',
  simpler: 'waiting',
  moment: { noun: 'the restart', event: 'the node restarts, and its peers connect again' },
  past: cameEarlier,
  turn: (stage) => stage.restart(),
};

import { cameEarlier, type Story } from './story.js';

/** Nothing happens. A sign that shows here too is not the doing of a block, a restart or an eviction. */
export const waiting: Story = {
  words: 'when transactions came hours before and are still unconfirmed',
  moment: { noun: 'the start of the watch', event: 'the watch starts' },
  past: cameEarlier,
};

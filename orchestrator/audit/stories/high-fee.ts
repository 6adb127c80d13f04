import type { Story } from './story.js';

export const highFee: Story = {
  words: 'when transactions pay a very high fee',
  peers: [{ feeFilter: 'modest' }],
  make: (stage) => ({ tx: stage.pay({ feeRate: 10_000 }) }),
};

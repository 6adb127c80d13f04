import type { Story } from './story.js';

export const lowFee: Story = {
  words: 'when transactions pay the least fee that the node takes',
  simpler: 'below-filter',
  peers: [{ feeFilter: 'modest' }, { link: 'outbound', feeFilter: 'modest' }],
  make: (stage) => ({ tx: stage.pay({ feeRate: stage.feeRates.least }) }),
};

import { MODEST_FILTER, type Story } from './story.js';

export const belowFilter: Story = {
  words: `when transactions pay just under ${MODEST_FILTER} sat/vB`,
  peers: [{ feeFilter: 'modest' }, { link: 'outbound', feeFilter: 'modest' }],
  make: (stage) => ({ tx: stage.pay({ feeRate: 0.96 * MODEST_FILTER }) }),
};

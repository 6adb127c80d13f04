import type { Transaction } from '../../../node/wire/messages.js';
import type { Story } from './story.js';

export const packaged: Story = {
  words: 'when each transaction comes in a package with a parent that it pays for',
  simpler: 'child',
  relative: 'parent',
  peers: [{ feeFilter: 'modest' }],
  make(stage) {
    const terms = stage.has('packages') ? ({ feeRate: 0, version: 3 } as const) : { feeRate: stage.feeRates.least };
    const relative = stage.pay(terms);
    return { relative, tx: stage.pay({ ...terms, feeRate: 10 * stage.feeRates.usual }, relative.change) };
  },
  arrive: (stage, { isOwn, tx, relative }) => stage.give(isOwn, relative as Transaction, tx),
};

import type { Story } from './story.js';

const RISE = 4;

export const walletBump: Story = {
  words: "when each transaction is a fee bump that replaces an original, and own ones are made by the node's wallet",
  simpler: 'bump',
  needs: 'wallet',
  relative: 'original',
  make({ node, feeRates }) {
    const relative = node.lookalike(feeRates.usual);
    return { relative, tx: node.lookalike(RISE * feeRates.usual, relative) };
  },
  async past(stage, subjects) {
    for (const subject of subjects) await stage.giveByWallet(subject, 'relative', stage.feeRates.usual);
    await stage.twoHoursPass();
  },
  arrive: (stage, subject) => stage.giveByWallet(subject, 'tx', RISE * stage.feeRates.usual, subject.relative),
};

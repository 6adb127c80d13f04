import { type Family, relativesCame, type Stage, type Story } from './story.js';

export function originalAndBump(stage: Stage): Required<Family> {
  const relative = stage.pay();
  return { relative, tx: stage.pay({ feeRate: 4 * stage.feeRates.usual }, relative.coin) };
}

export const bump: Story = {
  words: "when each transaction is a fee bump that replaces its sender's original",
  relative: 'original',
  peers: [{ feeFilter: 'modest', age: 'old' }],
  make: originalAndBump,
  past: relativesCame('sender'),
};

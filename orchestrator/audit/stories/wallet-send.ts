import type { Story } from './story.js';

export const walletSend: Story = {
  words: "when own transactions are sent by the node's wallet",
  needs: 'wallet',
  make: ({ node, feeRates }) => ({ tx: node.lookalike(feeRates.usual) }),
  arrive: (stage, subject) => stage.giveByWallet(subject, 'tx', stage.feeRates.usual),
};

import type { Story } from './story.js';
import { walletSend } from './wallet-send.js';

export const walletWait: Story = {
  words: "when a block passes over transactions that came hours before, and own ones were sent by the node's wallet",
  simpler: 'passed-over',
  needs: 'wallet',
  moment: { noun: 'the block', event: 'a block comes without it' },
  // A wallet sends again after 12 to 36 hours. It looks once a minute, and so acts one stop after that time has come.
  // No stop lies within those hours, where two equal builds would differ by their draws for a whole stretch.
  watchMinutes: [3, 20, 21, 120, 180, 540, 542, 2160, 2162, 2164],
  make: walletSend.make,
  async past(stage, subjects) {
    for (const subject of subjects) await stage.giveByWallet(subject, 'tx', stage.feeRates.usual);
    await stage.twoHoursPass();
  },
  turn: (stage) => stage.mine(),
};

import type { Transaction } from '../../../node/wire/messages.js';
import { originalAndBump } from './bump.js';
import { cameEarlier, type Story } from './story.js';

export const replaced: Story = {
  words: 'when a peer replaces transactions that came hours before',
  simpler: 'waiting',
  relative: 'replacement',
  moment: { noun: 'the replacement', event: 'another peer sends a replacement' },
  make(stage) {
    const { relative, tx } = originalAndBump(stage);
    return { tx: relative, relative: tx };
  },
  past: cameEarlier,
  turn: (stage, [subjects]) => stage.give(false, ...subjects.map(({ relative }) => relative as Transaction)),
};

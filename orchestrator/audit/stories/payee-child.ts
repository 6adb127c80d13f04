import { parentAndChild } from './child.js';
import { relativesCame, type Story } from './story.js';

export const payeeChild: Story = {
  words: "when each transaction is the child of a peer's unconfirmed one",
  simpler: 'child',
  relative: 'parent',
  make: parentAndChild,
  past: relativesCame('peer'),
};

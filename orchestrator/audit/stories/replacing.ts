import { originalAndBump } from './bump.js';
import { relativesCame, type Story } from './story.js';

export const replacing: Story = {
  words: 'when each transaction replaces an original that came from a peer',
  simpler: 'bump',
  relative: 'original',
  make: originalAndBump,
  past: relativesCame('peer'),
};

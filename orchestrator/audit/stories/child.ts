import { type Family, relativesCame, type Stage, type Story } from './story.js';

export function parentAndChild(stage: Stage): Family {
  const relative = stage.pay();
  return { relative, tx: stage.pay({}, relative.change) };
}

export const child: Story = {
  words: "when each transaction is the child of its sender's unconfirmed one",
  relative: 'parent',
  make: parentAndChild,
  past: relativesCame('sender'),
};

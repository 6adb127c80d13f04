import { expect, test } from 'vitest';
import { Score } from '../../../orchestrator/dashboard/demo/scores.js';
import { SILENT } from '../../../orchestrator/support/reporter.js';

test('a slow transaction holds up no later one, and the row says what is awaited and what was lost', async () => {
  const live = {
    counted: 0,
    async count(cases) {
      this.counted += cases.length;
    },
    row: () => ({}),
  };
  const transaction = (answered) => ({
    answered,
    underWay: true,
    evidenceFor() {
      return this.answered ? {} : undefined;
    },
  });
  const [slow, stopped, quick] = [false, false, true].map(transaction);
  const score = new Score(
    live,
    {},
    [slow, stopped, quick].map((sent) => ({ sent, round: {}, clicked: false })),
  );
  const caughtUp = async () => {
    score.catchUp(SILENT, () => {});
    await new Promise(setImmediate);
    return { scored: live.counted, ...score.row };
  };
  expect(await caughtUp()).toEqual({ scored: 1, awaited: 2, lost: 0 });
  stopped.underWay = false;
  slow.answered = true;
  expect(await caughtUp()).toEqual({ scored: 2, awaited: 0, lost: 1 });
});

import { expect, test } from 'vitest';
import { Score } from '../../../orchestrator/dashboard/score.js';
import { SILENT } from '../../../orchestrator/support/reporter.js';

function scoreOf() {
  const live = {
    counted: 0,
    async count(cases) {
      this.counted += cases.length;
    },
    row: () => ({}),
  };
  const score = new Score(live, { reporter: SILENT, distorted: () => false, moved() {} });
  const send = (answered, origin) => {
    const sent = { answered, underWay: true, evidenceFor: () => (sent.answered ? {} : undefined) };
    score.add(sent, origin);
    return sent;
  };
  const caughtUp = async () => {
    await score.catchUp();
    return { scored: live.counted, ...score.row };
  };
  return { send, caughtUp };
}

test('a slow transaction holds up no later one, and the row says what is awaited and what was lost', async () => {
  const { send, caughtUp } = scoreOf();
  const [slow, stopped] = [false, false, true].map((answered) => send(answered));
  expect(await caughtUp()).toMatchObject({ scored: 1, awaited: 2, lost: 0 });
  stopped.underWay = false;
  slow.answered = true;
  expect(await caughtUp()).toMatchObject({ scored: 2, awaited: 0, lost: 1 });
});

test("the demo's wallet counts once", async () => {
  const { send, caughtUp } = scoreOf();
  for (const origin of ['drawn', 'wallet', 'wallet']) send(true, origin);
  expect(await caughtUp()).toEqual({ scored: 1, awaited: 0, lost: 0, laterPayments: 2 });
});

// Each patch looks better to one eavesdropper with first timestamp, by a trick of its own.
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { compare } from '../../../orchestrator/compare/compare.js';
import { SILENT } from '../../../orchestrator/support/reporter.js';
import { scratch } from '../../cli.js';
import { useOwnCache } from '../scored.js';

useOwnCache();

const patch = (name) => fileURLToPath(new URL(`patches/${name}.js`, import.meta.url));
const SMALL = {
  topology: 'regular:n=16,d=4',
  orient: 'balanced',
  estimator: 'first-timestamp',
  transactions: 300,
  threads: 1,
};
const compared = (keys, reporter = SILENT) => compare({ ...SMALL, out: scratch(), ...keys }, {}, reporter);
const ONE_ATTACK = { adversary: 'eavesdropper' };

test.each([
  ['no-embargo', 'worse', /^Delivery is .* lower under active/, {}],
  ['serves-early', 'worse', /higher under reconnect/, {}],
  ['servers-only', 'worse', /higher under (spies|unreachable)/, { adversary: ['eavesdropper', 'unreachable'] }],
  [
    'few-links-only',
    'unclear',
    /but that of server senders is .* higher under unreachable/,
    { adversary: ['eavesdropper', 'unreachable'] },
  ],
  ['first-only', 'unclear', /until it was checked under load\. .* --rate 3\./, ONE_ATTACK],
  ['sometimes-late', 'worse', /until it was checked with learned\. Detection is .* higher/, ONE_ATTACK],
])('%s is %s', async (name, verdict, reason, keys) => {
  const { results, verdicts } = await compared({ policy: patch(name), ...keys });
  expect(verdicts).toMatchObject([{ verdict, reason: expect.stringMatching(reason) }]);
  expect(results[1].difference.high).toBeLessThan(0);
  expect(results[1].verdict).toBe(verdict);
});

test("undoing Core's shared timer gains against one link, and loses to a peer that keeps reconnecting", async () => {
  const { verdicts } = await compared({ baseline: 'core-31', policy: 'core-0.13' });
  expect(verdicts).toMatchObject([{ verdict: 'worse', attack: 'reconnect' }]);
});

test('a false step blinds no estimator', async () => {
  const { verdicts, results, notices } = await compared({ policy: patch('false-step'), ...ONE_ATTACK });
  expect([verdicts[0].verdict, notices]).toEqual(['unclear', [expect.stringContaining('announces between steps')]]);
  expect(results[1].strongest.detection).toBeGreaterThan(0.3);
});

test('doing worse than a blind guess is a leak', async () => {
  const { verdicts } = await compared({ policy: 'examples/delay-own.ts', ...ONE_ATTACK });
  expect(verdicts).toMatchObject([{ verdict: 'unclear', reason: expect.stringContaining('below a blind guess') }]);
});

test('a policy whose checks were interrupted is not yet better', async () => {
  const controller = new AbortController();
  const progress = (stage) => stage.startsWith('Checking with learned') && controller.abort();
  const reporter = { ...SILENT, progress, signal: controller.signal };
  expect(await compared({ policy: patch('sometimes-late'), ...ONE_ATTACK }, reporter)).toMatchObject({
    status: 'interrupted',
    verdicts: [{ verdict: 'unclear', reason: expect.stringContaining('yet to be checked with learned') }],
  });
});

// Each patch looks better to one eavesdropper with first timestamp, by a trick of its own.
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { compare } from '../../../orchestrator/compare/compare.js';
import { SILENT } from '../../../orchestrator/support/reporter.js';
import { scratch } from '../../cli.js';
import { scratchFile } from '../scenarios.js';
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
/** The audit finds that a plain listener sees the change, and its attack comes first. */
const LISTENING = expect.stringMatching(/^(eavesdropper|finding-1)$/);
const ONE_ATTACK = { adversary: 'eavesdropper' };

test.each([
  ['no-embargo', /^Delivery is .* lower under active/, { adversary: ['eavesdropper', 'active'] }],
  ['serves-early', /higher under reconnect/, { adversary: ['eavesdropper', 'reconnect'], transactions: 600 }],
  ['servers-only', /higher under unreachable/, { adversary: ['eavesdropper', 'unreachable'] }],
  [
    'few-links-only',
    /higher under unreachable at θ = 1, for server senders/,
    { adversary: ['eavesdropper', 'unreachable'] },
  ],
  [
    'first-only',
    /until it faced the standard attacks\. .* higher under (reconnect|linked)/,
    { ...ONE_ATTACK, practice: 100 },
  ],
  [
    'sometimes-late',
    /until it faced the standard attacks\. Detection is .* higher under (eavesdropper|finding-1)/,
    ONE_ATTACK,
  ],
])('%s is worse', async (name, reason, keys) => {
  const { results, verdicts } = await compared({ policy: patch(name), ...keys });
  expect(verdicts).toMatchObject([{ verdict: 'worse', reason: expect.stringMatching(reason) }]);
  expect(results[1].difference.high).toBeLessThan(0);
  expect(results[1].verdict).toBe('worse');
});

test("a gain against the user's own adversary does not hide harm under the eavesdropper", async () => {
  const adversary = scratchFile('mine.js', "export default { name: 'mine', means: () => ({ spies: { p: 0.1 } }) };");
  const policy = patch('shy-of-crowds');
  const { results, verdicts } = await compared({ policy, adversary, estimator: undefined, transactions: 600 });
  expect(results[1].difference.high).toBeLessThan(0);
  expect(verdicts).toMatchObject([{ verdict: 'worse', attack: LISTENING }]);
});

test('a false step blinds no estimator', async () => {
  const { verdicts, results, notices } = await compared({ policy: patch('false-step'), ...ONE_ATTACK });
  expect([verdicts[0].verdict, notices]).toEqual(['unclear', [expect.stringContaining('announces between steps')]]);
  expect(results[1].strongest.detection).toBeGreaterThan(0.3);
});

test('doing worse than a blind guess is a leak, and no trade-off', async () => {
  const { verdicts } = await compared({ policy: 'examples/delay-own.ts', ...ONE_ATTACK, practice: 200 });
  expect(verdicts).toMatchObject([{ verdict: 'worse', attack: LISTENING, tradeOff: false }]);
});

test('a policy whose checks were interrupted has no verdict', async () => {
  const controller = new AbortController();
  const progress = (stage) => stage.startsWith('Checking') && controller.abort();
  const reporter = { ...SILENT, progress, signal: controller.signal };
  expect(await compared({ policy: patch('sometimes-late'), ...ONE_ATTACK }, reporter)).toMatchObject({
    status: 'interrupted',
    verdicts: [],
    results: { length: 2 },
  });
});

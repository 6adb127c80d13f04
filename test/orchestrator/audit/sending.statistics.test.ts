import { expect, test } from 'vitest';
import { audited, diffusionWith } from './helpers.js';

/** Diffusion that notes when it last sent a transaction of its own. `hooks` may call `since()`. */
const remembering = (hooks) =>
  diffusionWith(
    `onOwn(tx) { sentMs = node.now(); node.fluff(tx); }, ${hooks}`,
    'let sentMs = -Infinity; const since = () => node.now() - sentMs;',
  );
const marking = ({ findings }) => findings.filter(({ sentence }) => sentence.includes('it marks a sender'));

test.each([
  [
    'asks for others sooner for a while',
    'requestDelayMs: () => (since() < 4000 ? 0 : 2000)',
    'requestDelayMs: () => 2000',
  ],
  [
    'serves anyone ever after',
    'serves: (tx, peer) => since() < Infinity || node.knows(peer, tx)',
    'serves: (tx, peer) => node.knows(peer, tx)',
  ],
])('a node that has sent and then %s is marked as a sender', async (_what, leaky, sound) => {
  const [finding] = marking(await audited(remembering(leaky), remembering(sound)));
  expect(finding).toMatchObject({ exposesOwn: true, singlesOutOwn: false });
  expect(finding.beyondAdversary).toContain('a sign on other transactions');
});

test.each([
  ['a change that needs no sending', 'core-31:requestDelay=0s', 'core-31'],
  ['a stem, which comes some time after any other transaction too,', 'clover', 'diffusion'],
])('%s marks no sender', async (_what, policy, baseline) => {
  const result = await audited(policy, baseline);
  expect(result.findings).not.toEqual([]);
  expect(marking(result)).toEqual([]);
});

import { expect, test } from 'vitest';
import { isBeyondNetworks } from '../../../orchestrator/audit/present/reach.js';
import { audited, diffusionWith, sentencesOf } from './helpers.js';

const SMALL = { transactions: 800 };

/** It hands its own to one stranger, and then does this with how the link ended. */
const privateWith = (onEnd) =>
  diffusionWith(`onOwn(tx) { node.sendPrivately(tx, (isConfirmed) => { ${onEnd} }); }`, '', 'needsAddresses: true,');

test('the hand-back is all that gives a private sender away', async () => {
  const audit = await audited('private-broadcast', undefined, SMALL);
  expect(sentencesOf(audit, 'sender')).toEqual([
    expect.stringMatching(
      /^A stranger on a private link that hands back what it was offered over an ordinary link .* none of the node's own .* all that another node broadcasts\./,
    ),
  ]);
  expect(audit.findings[0].transcripts[0].lines).toContainEqual(
    expect.stringContaining('over an ordinary link to the'),
  );
});

test('to give up the other links exposes senders anew, in a way that no network measures', async () => {
  const { findings } = await audited('private-broadcast', 'private-broadcast:cancel=false', SMALL);
  expect(findings).toMatchObject([{ exposesOwn: true, habit: { link: 'private', act: 'push' } }]);
  expect(isBeyondNetworks(findings[0])).toBe(true);
});

test("a transaction that a stranger's conduct sends out by an ordinary link is a finding", async () => {
  const audit = await audited(privateWith('if (!isConfirmed) node.fluff(tx);'), undefined, SMALL);
  expect(sentencesOf(audit, 'sender')).toEqual([
    expect.stringMatching(
      /after their broadcast and beside a stranger on a private link that (hangs up|refuses|asks).* only listens is told of .* own .* none that it relays/,
    ),
  ]);
});

test('a sender whose two kinds of link know nothing of each other has no such finding', async () => {
  expect(sentencesOf(await audited(privateWith(''), undefined, SMALL), 'sender')).toEqual([]);
});

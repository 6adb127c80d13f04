import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { hasShared, sharedPath } from '../../shared.js';
import { audited, diffusionWith, history, sentencesOf } from './helpers.js';

/** What a reader needs to find the changed lines. */
const CLUES = {
  timers: /two links is told of none of the transactions on all its links at one moment/,
  serve: /that asks for a transaction is served with all the transactions (at once|before any announcement)/,
  told: /asks for a transaction .*(is served|notfound)/,
  fresh: /connects just after .* and asks for a transaction is served with all/,
  handshake: /connects just after a transaction has arrived is told of all the transactions at once/,
  order: /in order of arrival for all the transactions/,
  quarter: /is told of 2\d % of the transactions (within 100 ms|on all its links at one moment)/,
  'delay-own': /is told of none of the node's own transactions within/,
  rebroadcast:
    /connects .* after a transaction has arrived is told of .* of the node's own transactions.*and of none that it relays/,
  mempool: /sends mempool is told of all the transactions at once/,
  routes: /outbound .* offer of a stem/,
  'short-embargo': /of the node's own transactions/,
};
const LEAKS = JSON.parse(readFileSync(history('leaks.json'), 'utf8')).filter(({ expected }) => expected === 'worse');
const specOf = (spec) => (spec.includes('.ts') ? history(spec) : spec);

test.each(LEAKS)("the history's leak $name is a change", async ({ name, policy, baseline = 'sound.ts' }) => {
  const audit = await audited(specOf(policy), specOf(baseline));
  expect(sentencesOf(audit, 'change')).toContainEqual(expect.stringMatching(CLUES[name]));
  const origins = audit.findings[0].transcripts.map(({ title }) => title.split(' with ')[1]);
  expect(origins).toEqual([origins[0], origins[0]]);
});

describe.skipIf(!hasShared)('the shared patches', () => {
  const patch = (spec) => (spec.includes('.ts') ? sharedPath(`patches/${spec}`) : spec);
  test.each([
    [
      'never-inbound.ts',
      'diffusion',
      /An outbound peer that only listens is told of all the node's own transactions at once/,
    ],
    ['silent-source.ts', 'diffusion', /is told of none of the node's own transactions.*, and of (all|9\d)/],
    ['own-in-mempool.ts', 'own-in-mempool.ts:pool=false', /announces a transaction is asked for none of the/],
    ['quiet-leaks.ts:leak=greets', 'quiet-leaks.ts', /gets a hello message right after all the node's own/],
    [
      'quiet-leaks.ts:leak=after-uptime',
      'quiet-leaks.ts',
      /^After hours of uptime, .* all the node's own transactions at once/,
    ],
    ['twins.ts:leak=own-first', 'twins.ts', /node's own transactions in the first (half|quarter) of the message/],
    ['twins.ts:leak=arrival-order', 'twins.ts', /in order of arrival for all/],
    [
      'twins.ts:leak=own-to-new-peers',
      'twins.ts',
      /after a transaction has arrived is told of .* own transactions.*and of none that it relays/,
    ],
    ['twins.ts:leak=serves-new-peers', 'twins.ts', /connects just after .* asks for a transaction is served with all/],
  ])('%s is a change', async (policy, baseline, clue) => {
    expect(sentencesOf(await audited(patch(policy), patch(baseline)), 'change')).toContainEqual(
      expect.stringMatching(clue),
    );
  });
});

test('a leak behind a fee filter is one finding, in one sentence with its twin', async () => {
  const filtering = (exemptsOwn) =>
    diffusionWith(
      `onTransaction(tx, from) {
        for (const peer of node.peers)
          if (!picky.has(peer) || (${exemptsOwn} && !from)) node.announce(tx, peer, node.random.exponential(1000));
      },
      onMessage(command, { data }, from) {
        if (command === 'feefilter') data.some((byte, at) => at > 1 && byte > 0) ? picky.add(from) : picky.delete(from);
      }`,
      'const picky = new WeakSet();',
    );
  expect(sentencesOf(await audited(filtering(true), filtering(false)), 'change')).toEqual([
    "An inbound peer that sets a high fee filter is told of all the node's own transactions, and of none that it relays. " +
      'Under the baseline that holds for neither.',
  ]);
});

test.each([
  ['whether the node has it', 'Number(held.has(txid))', true],
  ['nothing', '1', false],
])('a changed answer that tells %s: whether it beats listening', async (_what, byte, beatsListening) => {
  const answering = (said) =>
    diffusionWith(
      `onTransaction(tx, from) { held.add(tx.txid); spread(tx, from); },
      onMessage(command, { txid }, from) {
        if (command === 'query' && txid) node.send(from, 'status', { txid, data: Uint8Array.of(${said}) });
      }`,
      'const held = new Set();',
    );
  const { findings } = await audited(answering(byte), answering('0'));
  expect(findings[0]).toMatchObject({ sign: expect.stringContaining('status'), beatsListening });
});

test.each([
  ['a peer that feeds the node', 'fed.has(peer)', true],
  ['every peer', 'true', false],
])('a change that tells %s sooner: whether it beats listening', async (_whom, isFavoured, beatsListening) => {
  const policy = diffusionWith(
    `onTransaction(tx, from) {
      if (from?.inbound) fed.add(from);
      for (const peer of node.peers) node.announce(tx, peer, node.random.exponential(${isFavoured} ? 200 : 1000));
    }`,
    'const fed = new WeakSet();',
  );
  expect((await audited(policy, diffusionWith(''))).findings[0]).toMatchObject({ sign: 'first inv', beatsListening });
});

test.each([
  [
    'that only its own source names',
    "onMessage(command, { tx }, from) { if (command === 'whose' && tx && own.has(tx)) node.send(from, 'mine', { tx }); }",
    /sends whose gets a mine message for all the node's own transactions/,
  ],
  [
    'hours after the arrival',
    'onTransaction(tx, from) { spread(tx, from); if (!from) node.after(6_000_000, () => spread(tx)); }',
    /is told of all the node's own transactions, and of none that it relays. Most come more than 30 min/,
  ],
  [
    'in an answer that comes late',
    'serves: (tx, peer) => node.knows(peer, tx) && (own.has(tx) || node.now() < arrivals.get(tx) + 100_000),' +
      'onTransaction(tx, from) { arrivals.set(tx, node.now()); spread(tx, from); }',
    /asks for a transaction minutes or hours after the arrival/,
  ],
])('with no baseline, a sender is found by a sign %s', async (_where, hooks, clue) => {
  const result = await audited(diffusionWith(hooks, 'const arrivals = new WeakMap();'));
  expect(sentencesOf(result, 'sender')).toContainEqual(expect.stringMatching(clue));
});

test('a silence of a minute needs no long watch, so a network can measure it', async () => {
  const [first] = (await audited('clover', 'core-32')).findings;
  expect(first.sentence).toMatch(/only listens is told of none of the node's own transactions within/);
  expect(first.conditions).toEqual({});
});

test('with no baseline, it says what gives away the time of arrival', async () => {
  const [old, mended] = [await audited('core-31'), await audited('core-32')];
  const served = expect.stringMatching(
    /connects just after .* and asks for a transaction (is served, at once, with all|gets a notfound, at once, for none)/,
  );
  expect(sentencesOf(old, 'arrival')).toContainEqual(served);
  expect(sentencesOf(mended, 'arrival')).toEqual([
    expect.stringMatching(/announces a transaction is asked, .* for none/),
  ]);
  expect([...sentencesOf(old, 'sender'), ...sentencesOf(mended, 'sender')]).toEqual([]);
});

test.each(['core-32', 'dandelion++', 'private-broadcast', 'erlay:mode=hybrid'])(
  '%s is no change from itself',
  async (policy) => {
    const { findings, tried } = await audited(policy, policy);
    expect(findings).toEqual([]);
    expect(tried.ruledOut.listeners).toBeLessThan(0.4);
  },
);

import { readdirSync } from 'node:fs';
import { Transaction } from 'bitcoinjs-lib';
import { afterAll, expect, it, onTestFinished, vi } from 'vitest';
import { randomStream } from '../../../node/random/random.js';
import { MSG_TX } from '../../../node/wire/messages.js';
import { storiesIn } from '../../../orchestrator/audit/peers/draw.js';
import { FORGED_TRANSACTIONS } from '../../../orchestrator/audit/peers/forger.js';
import { LISTENER, USUAL } from '../../../orchestrator/audit/peers/grammar.js';
import { Transactions, UNKNOWN_TX } from '../../../orchestrator/audit/peers/transactions.js';
import { findingOf } from '../../../orchestrator/audit/present/finding.js';
import { predicateOf } from '../../../orchestrator/audit/present/sentence.js';
import { Inquiry } from '../../../orchestrator/audit/search/inquiry.js';
import { Screen } from '../../../orchestrator/audit/search/screen.js';
import { Sides } from '../../../orchestrator/audit/sides.js';
import { CHANGES } from '../../../orchestrator/audit/signs/effects.js';
import { watchesOf } from '../../../orchestrator/audit/signs/watch.js';
import { STORIES } from '../../../orchestrator/audit/stories/index.js';
import { resolvePolicy } from '../../../orchestrator/scenario/policy.js';
import { once } from '../../../orchestrator/support/once.js';
import { SILENT } from '../../../orchestrator/support/reporter.js';
import { HANG_UP } from '../../../supernode/content.js';
import { EVER } from '../../../supernode/signs/measures.js';
import { scratch } from '../../cli.js';
import { withConf } from '../servers/daemon/helpers.js';

/** Each line sets it apart from the other conf in a story or a few. */
const STRICT = `mempoolreplacement=0
minrelaytxfee=0.00005
maxmempool=300
persistmempool=0
walletbroadcast=0`;
const LENIENT = 'mempoolreplacement=1';

const sidesOf = async (...confs) =>
  new Sides(await Promise.all(confs.map((conf) => resolvePolicy(withConf(conf)))), 1, SILENT.signal);

/** Its daemons serve all tests. */
const pair = once(() => sidesOf(STRICT, LENIENT));
afterAll(async () => (await pair()).stop());

async function play(story, traits, sides = pair()) {
  const conditions = { ...USUAL, story, load: 'light', company: 'few' };
  return (await sides).play({ conditions, habits: [{ ...LISTENER, ...traits }], seed: 'one' });
}

/** Per side: for all, none or some of the own transactions, the relayed ones and any that never came, that sign came. */
function seen(played, sign) {
  const [watch] = watchesOf(played, [0]);
  return watch.columnsOf(sign).map(({ bins }) =>
    [...new Set(watch.origins)]
      .sort()
      .map((origin) => {
        const came = bins
          .filter((_, row) => watch.origins[row] === origin)
          .map((bin) => bin < watch.reading.timeCuts.length);
        return came.every(Boolean) ? 'all' : came.some(Boolean) ? 'some' : 'none';
      })
      .join(' '),
  );
}

const [FILTERS, ASKS, ASKS_LATE] = [{ feeFilter: 'modest' }, { act: 'ask' }, { act: 'ask', when: 'long' }];
const PROBES_LATE = { act: 'orphan', when: 'long' };
const [ARRIVED, NOTHING] = ['all all none', 'none none none'];

const CASES = [
  ['high-fee', FILTERS, 'first inv', ARRIVED, ARRIVED],
  ['below-filter', FILTERS, 'first inv', NOTHING, NOTHING],
  ['below-filter', {}, 'first inv', ARRIVED, ARRIVED],
  ['low-fee', {}, 'first inv', NOTHING, ARRIVED],
  ['evicted', ASKS_LATE, 'first tx', 'all all', 'none none'],
  ['child', {}, 'first inv', ARRIVED, ARRIVED],
  ['payee-child', ASKS, 'first related tx', 'all all all', 'all all all'],
  ['package', {}, 'first related inv', NOTHING, ARRIVED],
  ['bump', ASKS, 'first related notfound', NOTHING, ARRIVED],
  ['replacing', {}, 'first inv', NOTHING, ARRIVED],
  ['replaced', {}, 'first related inv', 'none none', 'all all'],
  ['waiting', ASKS_LATE, 'first tx', 'all all', 'all all'],
  ['missed', PROBES_LATE, 'first getdata', 'none none all', 'none none all'],
  ['mined', PROBES_LATE, 'first getdata', NOTHING, NOTHING],
  ['passed-over', ASKS_LATE, 'first tx', 'all all', 'all all'],
  ['confirmed', ASKS_LATE, 'first tx', 'none none', 'none none'],
  ['reorganised', ASKS_LATE, 'first tx', 'all all', 'all all'],
  ['restarted', ASKS_LATE, 'first tx', 'none none', 'all all'],
  ['wallet-send', {}, 'first inv', 'none all none', ARRIVED],
  ['wallet-bump', {}, 'first inv', NOTHING, ARRIVED],
  ['wallet-wait', {}, 'first inv', 'none none', 'all none'],
  ['none', { act: 'orphan' }, 'first getdata', 'none none all', 'none none all'],
  ['none', { act: 'compact' }, 'first getblocktxn', 'none none all', 'none none all'],
  ['none', { act: 'conflict', when: 'before' }, 'first inv', ARRIVED, ARRIVED],
  ['none', { act: 'strip', when: 'before' }, 'first inv', NOTHING, NOTHING],
  ['none', { act: 'getheaders' }, 'next headers', 'all all all', 'all all all'],
];

it.each(CASES)('in the story %s, a peer with %j gets its %s', async (story, traits, sign, strict, lenient) => {
  const played = await play(story, traits);
  expect(seen(played, sign)).toEqual([strict, lenient]);
  expect(played.hearings[1].shortcomings).toEqual([]);
});

it.each([
  ['missed', true],
  ['passed-over', true],
  ['reorganised', true],
  ['waiting', false],
])('in the story %s, that a peer hears of a block is %s', async (story, hears) => {
  const { hearings } = await play(story, {});
  expect(hearings[1].links[0][0].heard.some(({ command }) => command === 'block inv')).toBe(hears);
});

it.each([...Object.keys(FORGED_TRANSACTIONS), 'pong', 'addr', 'getheaders', 'headers', 'sendcmpct', 'feefilter'])(
  'keeps a peer whose act is %s, and tells the others of the true transactions alone',
  async (act) => {
    const conditions = { ...USUAL, load: 'light', company: 'few' };
    const habits = [LISTENER, { ...LISTENER, act, when: 'before' }];
    const played = await (await pair()).play({ conditions, habits, seed: 'one' });
    const [[listener], [actor]] = played.hearings[1].links;
    expect(seen(played, 'first inv')).toEqual([ARRIVED, ARRIVED]);
    expect(listener.heard.flatMap(({ txs }) => txs)).not.toContain(UNKNOWN_TX);
    expect(actor.heard.map(({ command }) => command)).not.toContain(HANG_UP);
    expect(actor.said().map(({ command }) => command)).toContain(FORGED_TRANSACTIONS[act]?.name ?? act);
  },
);

it('takes a request for a forgery as a sign of the transaction that it was made from', async () => {
  const transactions = new Transactions();
  const [original] = (await play('none', {})).hearings[0].transactions.all;
  const forged = FORGED_TRANSACTIONS.nonstandard.of(original, randomStream(1));
  transactions.add(original);
  transactions.relate(forged, original);
  const event = transactions.eventOf({ command: 'getdata', items: [{ type: MSG_TX, txid: forged.txid }] }, 0);
  expect([event, transactions.relatedEventOf(event)]).toMatchObject([
    { txs: [UNKNOWN_TX] },
    { txs: [0], command: 'related getdata' },
  ]);
  expect(predicateOf('first related getdata', EVER)).toMatchObject({ verb: 'is asked', joint: 'for the forgery of' });
});

it('announces a forgery, which a node that has refused it does not ask for', async () => {
  const played = await play('none', { act: 'nonstandard', recalls: 'yes' });
  const recalled = played.hearings[1].links[0][0].said().filter(({ command }) => command === 'related inv');
  expect(recalled).toHaveLength(16);
  expect(seen(played, 'first related getdata')).toEqual([NOTHING, NOTHING]);
});

it('comes back when it is hung up on for misbehaving', async () => {
  const { hearings } = await play('none', { act: 'misbehave', when: 'often' });
  expect(hearings[1].links[0][0].heard.filter(({ command }) => command === HANG_UP).length).toBeGreaterThan(1);
});

it('has a case for every story', () => {
  expect(Object.keys(STORIES).filter((story) => !CASES.some(([own]) => own === story))).toEqual([]);
});

it.each(['child', 'payee-child', 'package'])('spends the parent in the story %s', async (story) => {
  const { all, relatives } = (await play(story, {})).hearings[0].transactions;
  const spent = relatives.map((_, at) => Buffer.from(Transaction.fromBuffer(all[at].raw).ins[0].hash).reverse());
  expect(spent.flatMap((hash) => hash.toString('hex'))).toEqual(relatives.flatMap(({ txid }) => txid));
  expect(spent.flat()).toHaveLength(16);
});

it("gives relayed transactions the fee and the weight of the wallet's own", async () => {
  const { timetable, hearings } = await play('wallet-send', {});
  const txs = hearings[1].transactions.all
    .filter((_, at) => timetable.arrivals[at].role === 'watched')
    .map(({ raw }) => Transaction.fromBuffer(raw));
  // All their coins are of one value.
  expect(new Set(txs.map(({ outs }) => outs[0].value + outs[1].value)).size).toBe(1);
  expect(txs.map((tx) => tx.weight()).filter((weight) => weight !== 561 && weight !== 560)).toEqual([]);
});

it('says what a story could not bring about', async () => {
  const [evicted, bump] = [await play('evicted', {}), await play('bump', {})];
  expect([evicted, bump].flatMap(({ hearings }) => hearings[0].shortcomings)).toEqual([
    'The mempool never filled, so nothing was evicted.',
    'Own transactions were refused (txn-mempool-conflict) in the story bump.',
  ]);
});

it('tells a build with no wallet none of its stories, and leaves no folder after a restart', async () => {
  const [sides, temporary] = [await sidesOf('disablewallet=1'), scratch()];
  vi.stubEnv('TMPDIR', temporary);
  onTestFinished(() => void vi.unstubAllEnvs());
  await play('restarted', {}, sides);
  expect(readdirSync(temporary)).toHaveLength(1);
  sides.stop();
  expect(storiesIn(sides.scope)).toEqual(Object.keys(STORIES).filter((name) => !name.startsWith('wallet')));
  expect([...sides.shortcomings[0]]).toContainEqual(expect.stringContaining('The build has no wallet'));
  await vi.waitFor(() => expect(readdirSync(temporary)).toEqual([]), 10_000);
});

it('confirms a sign that needs a story, and names the story', async () => {
  const [screen, sides] = [new Screen(CHANGES), await pair()];
  const conditions = { ...USUAL, story: 'wallet-send', company: 'few' };
  screen.add(await sides.play({ conditions, habits: [LISTENER], seed: 'screened' }));
  let trials = 0;
  const inquiry = new Inquiry(CHANGES, screen, (stretch) => sides.play({ ...stretch, seed: `trial ${trials++}` }));
  await inquiry.pursue(screen.suspects().slice(0, 1), 8);
  expect(inquiry.findings.map((found) => findingOf(found, CHANGES, 1000, 'finding.ts'))).toMatchObject([
    {
      conditions: { story: 'wallet-send' },
      exposesOwn: true,
      sentence: expect.stringMatching(
        /^When own transactions are sent by the node's wallet, an inbound peer that only listens is told of none of the node's own/,
      ),
    },
  ]);
});

import { expect, it } from 'vitest';
import { ownMessage, txidsIn } from '../../../node/wire/own-message.js';
import { Traffic } from '../../../node/wire/traffic.js';
import { Ledger } from '../../../orchestrator/experiment/ledger.js';
import { SUPERNODE } from '../../../supernode/observation.js';

const [PLAIN, DROPPED, OVER] = ['aa', 'bb', 'cc'].map((byte) => byte.repeat(32));
const SPY = 2;
const inv = (...txids) => ({ command: 'inv', items: txids.map((txid) => ({ type: 1, txid })) });

function ledgerWithLog() {
  const entries = new Map(
    [PLAIN, DROPPED].map((txid) => [
      txid,
      { txid, sent: new Traffic(), isSpy: (node) => node === SPY, filters: { passes: () => txid !== DROPPED } },
    ]),
  );
  const log = [];
  const ledger = new Ledger({
    find: (txid) => entries.get(txid),
    underWay: () => [...entries.values()],
    txidsIn: (message) => txidsIn(message, (hash) => entries.get(hash)?.txid),
    left: ({ txid }) => log.push(['left', txid]),
    came() {},
    sentUnnamed: (bytes) => log.push(['unnamed', bytes]),
    tapped: (_crossing, txids) => log.push(['tapped', txids]),
  });
  const shown = (to, message, keepsAll) => ledger.arrived({ from: 0, to, message, isLost: false }, keepsAll);
  return { ledger, entries, log, shown };
}

it('shares a message out among its transactions, and counts none to the supernode', () => {
  const { ledger, entries, log } = ledgerWithLog();
  ledger.sent(0, 1, inv(PLAIN, DROPPED));
  ledger.sent(0, SUPERNODE, inv(PLAIN));
  ledger.sent(0, 1, ownMessage('hello', undefined));
  expect([entries.get(PLAIN).sent.messages, entries.get(PLAIN).sent.bytes]).toEqual([0.5, (24 + 1 + 72) / 2]);
  expect(log).toEqual([
    ['left', PLAIN],
    ['left', DROPPED],
    ['left', PLAIN],
    ['unnamed', 24],
  ]);
});

it('strips what is over and what a spy holds back, after the spy has heard all', () => {
  const { log, shown } = ledgerWithLog();
  const message = inv(PLAIN, DROPPED, OVER);
  expect([shown(1, message), shown(1, message, true), log]).toEqual([inv(PLAIN, DROPPED), message, []]);
  expect([shown(SPY, message), log]).toEqual([inv(PLAIN), [['tapped', [PLAIN, DROPPED, OVER]]]]);
  expect(shown(SPY, ownMessage('hello', undefined))).toBeUndefined();
});

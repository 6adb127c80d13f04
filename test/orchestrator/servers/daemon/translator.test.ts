import { expect, test } from 'vitest';
import { randomStream } from '../../../../node/random/random.js';
import { introduction } from '../../../../node/wire/handshake.js';
import { blankIntroduction } from '../../../../node/wire/private-offer.js';
import { Translator } from '../../../../orchestrator/servers/daemon/translator.js';

const VERSION = introduction(randomStream(1), 0);
const naming = (command, type, txid) => ({ command, items: [{ type, txid }] });

/** A link past its handshake, on which the transaction `t` has the wtxid `w`. */
function linked({ daemonSays = ['wtxidrelay'], peerSays = [], userAgent = VERSION.userAgent } = {}) {
  const [daemon, peer] = [[], []];
  const into = (list) => ({ send: (message) => list.push(message), close: (reason) => list.push(reason) });
  const link = new Translator(into(daemon), into(peer), {
    wtxidOf: (id) => ({ t: 'w' })[id],
    txidOf: (id) => ({ w: 't' })[id],
    isUnderWay: (id) => id === 't',
  });
  link.fromPeer({ ...VERSION, userAgent });
  for (const command of peerSays) link.fromPeer({ command });
  for (const command of [...daemonSays, 'verack']) link.fromDaemon({ command });
  link.fromPeer({ command: 'verack' });
  peer.length = 0;
  return { link, daemon, peer, handshake: daemon.splice(0).map(({ command }) => command) };
}

test("wtxidrelay is offered for Earshot's own peers, and never for another daemon", () => {
  expect(linked()).toMatchObject({
    handshake: ['version', 'wtxidrelay', 'verack'],
    link: { ready: true, byWtxid: true },
  });
  expect(linked({ userAgent: '/Satoshi/' })).toMatchObject({
    handshake: ['version', 'verack'],
    link: { byWtxid: false },
  });
});

test.each(['inv', 'getdata', 'notfound'])('%s goes by wtxid to the daemon, and by txid to its peer', (command) => {
  const { link, daemon, peer } = linked();
  link.fromPeer(naming(command, 1, 't'));
  link.fromDaemon(naming(command, 5, 'w'));
  expect([daemon, peer]).toEqual([[naming(command, 5, 'w')], [naming(command, 1, 't')]]);
});

test('a daemon without wtxidrelay is asked for the witness', () => {
  const { link, daemon } = linked({ daemonSays: [] });
  link.fromPeer(naming('getdata', 1, 't'));
  expect(daemon).toEqual([naming('getdata', 0x40000001, 't')]);
});

test('a private link is asked in the plain way, since Core hangs up on any other', () => {
  const { link, daemon } = linked({ daemonSays: [] });
  link.fromDaemon(blankIntroduction(1n));
  link.fromPeer(naming('getdata', 1, 't'));
  expect(daemon).toEqual([naming('getdata', 1, 't')]);
});

test("a request to one of Earshot's nodes for a finished transaction is answered", () => {
  const { link, daemon } = linked();
  for (const message of [naming('getdata', 2, 'block'), naming('getdata', 5, 'old')]) link.fromDaemon(message);
  expect(daemon).toEqual([naming('notfound', 5, 'old')]);
});

test.each([[['wtxidrelay']], [[]]])('between two daemons that said %j, nothing is changed or dropped', (says) => {
  const [near, far] = [1, 2].map(() => linked({ userAgent: '/Satoshi/', daemonSays: says, peerSays: says }));
  const tx = { txid: 't', raw: Uint8Array.of(1) };
  const messages = [
    ...[1, 2, 5, 6, 0x40000001, 0x80000005].flatMap((type) =>
      ['t', 'w', 'unknown'].flatMap((hash) => [naming('inv', type, hash), naming('getdata', type, hash)]),
    ),
    ...['tx', 'dandeliontx', 'proxytx'].map((command) => ({ command, tx })),
    { command: 'unknown', name: 'mine', payload: Uint8Array.of(1) },
  ];
  for (const message of messages) near.link.fromDaemon(message);
  for (const message of near.peer) far.link.fromPeer(message);
  expect([far.daemon, near.daemon]).toEqual([messages, []]);
});

test('a stem is fetched, and reaches the daemon as a transaction', () => {
  const { link, daemon, peer } = linked();
  const tx = { txid: 't', raw: Uint8Array.of(1) };
  link.fromPeer(naming('inv', 5, 't'));
  link.fromPeer({ command: 'dandeliontx', tx });
  expect([daemon, peer]).toEqual([[{ command: 'tx', tx }], [naming('getdata', 5, 't')]]);
});

import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { randomStream } from '../../../../node/random/random.js';
import { txidsIn } from '../../../../node/wire/own-message.js';
import { fingerprintOf, spendCoin } from '../../../../orchestrator/servers/daemon/chain.js';
import { Offers } from '../../../../orchestrator/servers/daemon/offers.js';
import { SocksStandIn } from '../../../../orchestrator/servers/daemon/socks.js';

const own = (name) => ({ command: 'unknown', name, payload: Uint8Array.of(7) });

test('the adversary speaks as the build does, and answers each offer in its place', () => {
  const sent = [];
  const offers = new Offers({ protocol: 70017, services: 1033n }, { send: (message) => sent.push(message) });
  offers.fromAdversary({ command: 'version', protocol: 70016, services: 9n }, 0);
  offers.fromAdversary({ command: 'verack' }, 1);
  const opening = [own('feature'), own('sendtxrcncl'), { command: 'verack' }, own('sendstem'), own('getheaders')];
  // Only the upkeep that opens a link is kept from the adversary.
  expect(opening.map((message) => offers.fromDaemon(message, 2))).toEqual([false, true, false, false, true]);
  expect([own('hint'), own('feefilter')].map((message) => offers.fromDaemon(message, 5000))).toEqual([false, false]);
  expect(sent).toEqual([
    { command: 'version', protocol: 70017, services: 1033n },
    own('feature'),
    { command: 'verack' },
    own('sendstem'),
  ]);
});

test('a protocol or services that the adversary chose stay', () => {
  const sent = [];
  const offers = new Offers({ protocol: 70017, services: 1033n }, { send: (message) => sent.push(message) });
  offers.fromAdversary({ command: 'version', protocol: 70012, services: 0n }, 0);
  expect(sent).toEqual([{ command: 'version', protocol: 70012, services: 0n }]);
});

test('a transaction is found inside a message of any name', () => {
  const tx = spendCoin({ funding: ['00'.repeat(32)] }, 0, randomStream(1));
  const message = { command: 'unknown', name: 'stem', payload: Uint8Array.from([3, ...tx.raw]) };
  expect(txidsIn(message, (hash) => (hash === fingerprintOf(tx) ? tx.txid : undefined))).toEqual([tx.txid]);
});

test.each([
  ["a server's onion name", [3, 7, ...Buffer.from('a.onion')], 0],
  ['another onion name', [3, 7, ...Buffer.from('b.onion')], 2],
  ['an address', [1, 127, 0, 0, 1], 2],
])('the stand-in for Tor answers a request for %s', async (_, target, answer) => {
  const proxy = await SocksStandIn.listen();
  const linked = [];
  proxy.servers.set('a.onion', 4);
  proxy.onDial = ({ server, grant }) => grant() && linked.push(server);
  const socket = connect(proxy.port, '127.0.0.1');
  onTestFinished(() => void socket.destroy());
  socket.write(Uint8Array.of(5, 2, 0, 2));
  expect([...(await once(socket, 'data'))[0]]).toEqual([5, 0]);
  socket.write(Uint8Array.of(5, 1, 0, ...target, 0, 1));
  expect((await once(socket, 'data'))[0][1]).toBe(answer);
  expect(linked).toEqual(answer === 0 ? [4] : []);
});

import { expect, it } from 'vitest';
import privateBroadcast from '../../../node/policies/private-broadcast.js';
import { fakeTx, inventory, star } from '../harness.js';

const tx = fakeTx(1);

/** The sender, and one server that never passes anything on. */
function sent(params = {}) {
  const net = star(privateBroadcast, { inbound: 1, outbound: 1, params });
  net.world.node();
  net.node.broadcast(tx);
  return net;
}

it('hands its own to three servers, one after another, and neither announces nor serves it', () => {
  const { world, node, peers } = sent();
  world.run(59_000);
  for (const peer of peers) peer.say(inventory('getdata', [tx]));
  expect(node.privateMs).toEqual([3000, 6000, 9000]);
  expect(peers.flatMap(({ heard }) => heard.map(({ command }) => command))).toEqual(['notfound', 'notfound']);
});

it('replaces at once a link that closed unconfirmed, and no other', () => {
  const { world, node } = sent();
  world.run(20_000);
  for (const [at, { end }] of node.privateLinks.entries()) end(at > 0);
  world.run(59_000);
  expect(node.privateMs).toEqual([3000, 6000, 9000, 23_000]);
});

it.each([
  ['five minutes if nobody confirmed', 0, 300_000],
  ['a minute after a confirmation', 1, 70_000],
])('tries one more server at the first check that comes %s', (_, confirmed, staleMs) => {
  const { world, node } = sent({ recheck: 1000 });
  world.run(10_000);
  for (const { end } of node.privateLinks.slice(0, confirmed)) end(true);
  world.run(staleMs);
  expect(node.privateMs[3] - 3000).toBeGreaterThan(staleMs);
  expect(node.privateMs[3] - 3000).toBeLessThan(staleMs + 1500);
});

it('keeps 64 links open at most, checks every 2 to 3 minutes, and makes 1,000 offers in all', () => {
  const { world, node } = sent();
  world.run(86_400_000);
  const gapsMs = node.privateMs.slice(4).map((timeMs, n) => timeMs - node.privateMs[n + 3]);
  expect(node.privateMs).toHaveLength(64);
  expect([Math.min(...gapsMs), Math.max(...gapsMs)].map((ms) => Math.round(ms / 10_000) * 10)).toEqual([120, 180]);
  for (const { end } of node.privateLinks) {
    end(false);
    world.run(3000);
  }
  expect(node.privateMs).toHaveLength(1000);
});

it.each([
  [true, 1],
  [false, 3],
])('fetches it back like any other and relays it, and with cancel=%s opens %i links in all', (cancel, links) => {
  const { world, node, ins, outs } = sent({ cancel });
  world.run(4000);
  outs[0].say(inventory('inv', [tx]));
  expect(outs[0].got('getdata')).toHaveLength(1);
  outs[0].say({ command: 'tx', tx });
  world.run();
  expect([node.privateMs.length, ins[0].got('inv').length, node.isBusyWith(tx.txid)]).toEqual([links, 1, false]);
});

it('gives each link to the transaction that has had the fewest', () => {
  const { world, node } = sent();
  world.run(4000);
  node.broadcast(fakeTx(2));
  world.run(59_000);
  expect(node.privateLinks.map((link) => Number(link.tx.txid === tx.txid))).toEqual([1, 0, 1, 0, 1, 0]);
});

it('asks a private link after 4 s, and tells it nothing', () => {
  const { world, node } = star(privateBroadcast);
  const link = world.peer(node, true, false);
  link.say(inventory('inv', [tx]));
  node.receive(node.addPeer({ send() {} }, false), { command: 'tx', tx: fakeTx(2) });
  world.run();
  expect(link.heard).toEqual([{ ...inventory('getdata', [tx]), atMs: 4000 }]);
});

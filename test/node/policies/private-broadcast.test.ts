import { expect, it } from 'vitest';
import privateBroadcast from '../../../node/policies/private-broadcast.js';
import { fakeTx, inventory, star } from '../harness.js';

const tx = fakeTx(1);

/** The sender, and one server that never passes anything on. */
function sent(seed = 1) {
  const net = star(privateBroadcast, { inbound: 1, outbound: 1, seed });
  net.world.node();
  net.node.broadcast(tx);
  return net;
}

it('hands its own to three servers, and neither announces nor serves it', () => {
  const { world, node, peers } = sent();
  world.run(59_000);
  for (const peer of peers) peer.say(inventory('getdata', [tx]));
  expect(node.privateMs).toEqual([0, 0, 0]);
  expect(peers.flatMap(({ heard }) => heard.map(({ command }) => command))).toEqual(['notfound', 'notfound']);
});

it('tries one more server every 2 to 3 minutes, after at least one, and 1,000 in all', () => {
  const { world, node } = sent();
  world.run();
  const retriesMs = node.privateMs.slice(3);
  const gapsMs = retriesMs.slice(1).map((timeMs, n) => timeMs - retriesMs[n]);
  expect(node.privateMs).toHaveLength(1000);
  expect(retriesMs[0]).toBeGreaterThan(60_000);
  expect([Math.min(...gapsMs), Math.max(...gapsMs)].map((ms) => Math.round(ms / 5000) * 5)).toEqual([120, 180]);
});

it('fetches it back like any other, and then relays it and stops trying', () => {
  const { world, node, ins, outs } = sent();
  outs[0].say(inventory('inv', [tx]));
  expect(outs[0].got('getdata')).toHaveLength(1);
  outs[0].say({ command: 'tx', tx });
  world.run();
  expect([node.privateMs.length, ins[0].got('inv').length, node.isBusyWith(tx.txid)]).toEqual([3, 1, false]);
});

it('asks a private link after 4 s, and tells it nothing', () => {
  const { world, node } = star(privateBroadcast);
  const link = world.peer(node, true, false);
  link.say(inventory('inv', [tx]));
  node.receive(node.addPeer({ send() {} }, false), { command: 'tx', tx: fakeTx(2) });
  world.run();
  expect(link.heard).toEqual([{ ...inventory('getdata', [tx]), atMs: 4000 }]);
});

import { describe, expect, it } from 'vitest';
import clover from '../../../node/policies/clover.js';
import dandelion from '../../../node/policies/dandelion.js';
import dandelionPlusPlus from '../../../node/policies/dandelion-plus-plus.js';
import { MSG_DANDELION_TX } from '../../../node/wire/messages.js';
import { expectMean, expectShare, fakeTx, inventory, star, times } from '../harness.js';

let serial = 0;

/** Hands the node a stem, from a peer or else its wallet. Returns the index of the peer that it went to, or 'fluff'. */
function route({ node, peers }, from, tx = fakeTx(++serial)) {
  for (const peer of peers) peer.heard.length = 0;
  if (from) from.say({ command: 'dandeliontx', tx });
  else node.broadcast(tx);
  if (node.receipts.at(-1).stem === false) return 'fluff';
  return peers.findIndex((peer) => peer.got('inv', MSG_DANDELION_TX).length + peer.got('proxytx').length > 0);
}

function fluffTimes(policy) {
  return times(2000, (seed) => {
    const { world, node } = star(policy, { outbound: 2, seed });
    node.broadcast(fakeTx(0));
    world.run();
    return node.fluffedAt(fakeTx(0));
  });
}

describe.each([dandelion, dandelionPlusPlus, clover])('$name', (policy) => {
  it('always stems its own transaction, to an outbound peer drawn uniformly', () => {
    const first = times(1000, (seed) => route(star(policy, { inbound: 2, outbound: 4, seed, params: { fluff: 1 } })));
    expect(new Set(first)).toEqual(new Set([2, 3, 4, 5]));
    expectShare(first, (index) => index === 2, 1 / 4);
  });

  it('fluffs at once when it dials nobody', () => expect(route(star(policy, { inbound: 3 }))).toBe('fluff'));

  it('hides a stem, fetches it again when it is announced, and then lifts the embargo', () => {
    const { world, node, ins, outs } = star(policy, { inbound: 1, outbound: 1 });
    const tx = fakeTx(0);
    node.broadcast(tx);
    ins[0].say(inventory('getdata', [tx]));
    ins[0].say(inventory('getdata', [tx], MSG_DANDELION_TX));
    ins[0].say(inventory('inv', [tx]));
    expect(ins[0].heard.map(({ command }) => command)).toEqual(['notfound', 'notfound', 'getdata']);
    ins[0].say({ command: 'tx', tx });
    world.run();
    expect(outs[0].toldAt(tx)).toBeGreaterThan(0);
    expect(node.logs).toEqual([]);
  });
});

describe.each([dandelion, dandelionPlusPlus])('the routes of $name', (policy) => {
  const relayer = (options) => star(policy, { inbound: 6, outbound: 8, params: { fluff: 0 }, ...options });
  const table = (net) => [...net.ins, undefined].map((from) => route(net, from));

  it('spread inbound peers evenly over two outbound peers, and hold for the epoch', () => {
    const net = relayer();
    const routes = table(net);
    expect(new Set(routes).size).toBe(2);
    expect(routes.every((index) => index >= 6)).toBe(true);
    expect(routes.slice(0, 6).filter((index) => index === routes[0])).toHaveLength(3);
    expect(table(net)).toEqual(routes);
  });

  it('do not depend on the order in which stems come', () => {
    const tables = times(1000, (seed) => table(relayer({ seed })));
    expectShare(tables, (routes) => routes[0] === routes[1], 2 / 5);
  });

  it('are drawn anew when the epoch ends, and the first is partly spent', () => {
    const kept = times(2000, (seed) => {
      const net = relayer({ seed, inbound: 0 });
      const before = route(net);
      net.world.nowMs += 300_000;
      return route(net) === before;
    });
    const sameEpoch = policy === dandelion ? Math.exp(-1 / 2) : 1 / 2;
    expectShare(kept, Boolean, sameEpoch + (1 - sameEpoch) / 8);
  });

  it('move together when a destination leaves', () => {
    const net = relayer();
    const before = table(net);
    net.peers[before[0]].leave();
    const after = table(net);
    expect(before).not.toContain(after[0]);
    expect(after).toEqual(before.map((index) => (index === before[0] ? after[0] : index)));
  });

  it('survive the loss and return of every outbound peer', () => {
    const net = relayer({ inbound: 2, outbound: 2 });
    table(net);
    net.outs[0].leave();
    expect(table(net)).toEqual([3, 3, 3]);
    net.outs[1].leave();
    expect(table(net)).toEqual(['fluff', 'fluff', 'fluff']);
    net.peers.push(net.world.peer(net.node, false));
    expect(table(net)).toEqual([4, 4, 4]);
  });

  it('do not cover a stem from an outbound peer', () => {
    const net = relayer();
    expect(route(net, net.outs[0])).toBe('fluff');
  });
});

function routeTwice(policy) {
  const net = star(policy, { inbound: 2, outbound: 1, params: { fluff: 0 } });
  return net.ins.map((from) => route(net, from, fakeTx(0)));
}

describe('dandelion', () => {
  it('flips a coin of 10 % for each stem', () => {
    const net = star(dandelion, { inbound: 1, outbound: 2 });
    const outcomes = times(3000, () => route(net, net.ins[0]));
    expectShare(outcomes, (outcome) => outcome === 'fluff', 0.1);
  });

  it('has an embargo of 10 s plus an exponential 20 s', () => {
    const fluffMs = fluffTimes(dandelion);
    expect(Math.min(...fluffMs)).toBeGreaterThan(10_000);
    expectMean(fluffMs, 30_000);
  });

  it('stalls a stem that loops', () => expect(routeTwice(dandelion)).toEqual([2, -1]));
});

describe('dandelion++', () => {
  it('is a diffuser for the whole of one epoch in five', () => {
    const net = star(dandelionPlusPlus, { inbound: 2, outbound: 2 });
    const roles = times(2000, () => {
      net.world.nowMs += 600_000;
      const fluffed = times(4, (n) => route(net, net.ins[n % 2]) === 'fluff');
      expect(new Set(fluffed).size).toBe(1);
      return fluffed[0];
    });
    expectShare(roles, Boolean, 0.2);
  });

  it('has an exponential embargo of 39 s', () => {
    const fluffMs = fluffTimes(dandelionPlusPlus);
    expectMean(fluffMs, 39_000);
    expectShare(fluffMs, (ms) => ms > 39_000, Math.exp(-1));
  });

  it('fluffs a stem that loops', () => expect(routeTwice(dandelionPlusPlus)).toEqual([2, 'fluff']));
});

describe('clover', () => {
  const net = star(clover, { inbound: 3, outbound: 3 });

  it('always passes a stem from an outbound peer to another outbound peer', () => {
    expect(new Set(times(200, () => route(net, net.outs[0])))).toEqual(new Set([4, 5]));
  });

  it('fluffs half of the stems from an inbound peer, and passes the rest to another inbound peer', () => {
    const outcomes = times(2000, () => route(net, net.ins[0]));
    expect(new Set(outcomes)).toEqual(new Set(['fluff', 1, 2]));
    expectShare(outcomes, (outcome) => outcome === 'fluff', 1 / 2);
  });

  it('sends a stem back when the sender is the only peer of its kind', () => {
    const lone = star(clover, { inbound: 1, outbound: 1 });
    expect(route(lone, lone.outs[0])).toBe(1);
  });

  it('fluffs after 60 s without hearing back', () => expect(new Set(fluffTimes(clover))).toEqual(new Set([60_000])));

  it('refuses a coin that never fluffs', () => expect(() => clover.params.fluff.parse('0')).toThrow(/0\.01/));
});

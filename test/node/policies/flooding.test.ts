import { describe, expect, it } from 'vitest';
import core010 from '../../../node/policies/core-0.10.js';
import core013 from '../../../node/policies/core-0.13.js';
import core31 from '../../../node/policies/core-31.js';
import core32 from '../../../node/policies/core-32.js';
import diffusion from '../../../node/policies/diffusion.js';
import trickle from '../../../node/policies/trickle.js';
import { expectMean, expectShare, fakeTx, inventory, star, times } from '../harness.js';

const tx = fakeTx(1);

/** Per trial, when each peer was told of one broadcast. Inbound peers come first. */
function toldTimes(policy, options, trials = 2000) {
  return times(trials, (seed) => {
    const { world, node, peers } = star(policy, { ...options, seed });
    node.broadcast(tx);
    world.run();
    return peers.map((peer) => peer.toldAt(tx));
  });
}
const column = (rows, index) => rows.map((row) => row[index]);
const earliest = (rows, count) => rows.map((row) => Math.min(...row.slice(0, count)));

function batchSizes(policy, count) {
  const { world, node, ins } = star(policy, { inbound: 1 });
  for (let n = count; n > 0; n--) node.broadcast(fakeTx(n));
  world.run();
  const txids = ins[0].got('inv').flatMap(({ items }) => items.map(({ txid }) => txid));
  expect(txids).toEqual(times(count, (n) => fakeTx(n + 1).txid));
  return ins[0].got('inv').map(({ items }) => items.length);
}

function answerTo(peer) {
  peer.say(inventory('getdata', [tx]));
  return peer.heard.at(-1).command;
}

describe('diffusion', () => {
  it('gives each link an independent exponential delay', () => {
    const rows = toldTimes(diffusion, { inbound: 2, outbound: 2 });
    expectMean(column(rows, 0), 1000);
    expectMean(earliest(rows, 4), 250);
    expectShare(column(rows, 3), (ms) => ms > 2000, Math.exp(-2));
  });

  it('refuses a mean of 0', () => expect(() => diffusion.params.mean.parse('0')).toThrow(/above zero/));
});

describe('trickle', () => {
  it('tells one link a step, in uniform order', () => {
    const rows = toldTimes(trickle, { inbound: 2, outbound: 2 });
    for (const row of rows) expect(row.toSorted((a, b) => a - b)).toEqual([200, 400, 600, 800]);
    expectShare(column(rows, 0), (ms) => ms === 200, 1 / 4);
  });

  it('spends no step on a link that it heard from', () => {
    const { world, node, peers } = star(trickle, { inbound: 9 });
    node.broadcast(tx);
    for (const peer of peers.slice(1)) peer.say(inventory('inv', [tx]));
    world.run();
    expect(peers.map((peer) => peer.toldAt(tx))).toEqual([200, ...times(8, () => undefined)]);
  });

  it('refuses a step of 0', () => expect(() => trickle.params.step.parse('0ms')).toThrow(/above zero/));
});

describe('core-0.10', () => {
  it('sends one transaction in four to everyone in the next pass', () => {
    const rows = toldTimes(core010, { inbound: 4, outbound: 4 });
    const blasted = (row) => new Set(row).size === 1;
    expectShare(rows, blasted, 1 / 4);
    expectMean(column(rows.filter(blasted), 0), 50);
  });

  it('otherwise draws one peer a pass, with replacement', () => {
    const rows = toldTimes(core010, { inbound: 4, outbound: 4, params: { blast: 0 } });
    for (const row of rows) {
      const passes = row.map((ms) => (ms - row[0]) / 100);
      expect(passes.every((pass) => Math.abs(pass - Math.round(pass)) < 1e-6)).toBe(true);
      expect(new Set(passes.map(Math.round)).size).toBe(8);
    }
    // The first pass comes after half a period. Without replacement the first figure would be 400.
    expectMean(column(rows, 0), 750);
    expectMean(column(rows, 7), 750);
    expectMean(earliest(rows, 4), 150);
  });

  it('keeps that wait under load and while peers come and go', () => {
    const { world, node, ins } = star(core010, { inbound: 7, params: { blast: 0 } });
    let visitor = world.peer(node, true);
    const sentMs = times(20_000, (n) => {
      world.run(world.random.exponential(400));
      visitor.leave();
      visitor = world.peer(node, true);
      node.broadcast(fakeTx(n));
      // A peer's coming costs by the number held.
      node.forget(fakeTx(n - 200).txid);
      return world.nowMs;
    });
    world.run();
    const invs = ins[0].got('inv');
    const waits = invs.flatMap(({ items, atMs }) => items.map(({ txid }) => atMs - sentMs[Number.parseInt(txid, 16)]));
    expect(waits).toHaveLength(20_000);
    expect(invs.length).toBeLessThan(10_000);
    // Transactions in one inv share their wait, so only a sparse sample is independent.
    expectMean(
      waits.filter((_, n) => n % 10 === 0),
      750,
    );
  });

  it('sets one timer per peer at a hub, within its longest wait', () => {
    const { world, node, ins } = star(core010, { inbound: 2490, params: { blast: 0 } });
    node.broadcast(tx);
    world.run();
    expect(world.fired).toBe(2490);
    expect(ins.every((peer) => peer.got('inv').length === 1)).toBe(true);
    expect(world.nowMs).toBeLessThan(core010.timing({ pass: 100 }).longestWaitMs);
  });

  it('serves anyone, asks in the next pass, and asks the next announcer after 2 minutes', () => {
    const { world, node, ins } = star(core010, { inbound: 2 });
    for (const peer of ins) peer.say(inventory('inv', [tx]));
    world.run();
    const [first, second] = ins.map((peer) => peer.got('getdata')[0].atMs);
    expect(first).toBeGreaterThan(0);
    expect(first).toBeLessThanOrEqual(100);
    expect(second - first).toBeCloseTo(120_000);
    node.broadcast(tx);
    expect(answerTo(world.peer(node, true))).toBe('tx');
  });
});

describe('core-0.13', () => {
  it('waits 5 s for an inbound peer and 2 s for an outbound one, each on its own timer', () => {
    const rows = toldTimes(core013, { inbound: 4, outbound: 1 });
    expectMean(column(rows, 0), 5000);
    expectMean(column(rows, 4), 2000);
    expectMean(earliest(rows, 4), 1250);
  });

  it('flushes 35 at a time, not in order of arrival', () => expect(batchSizes(core013, 80)).toEqual([35, 35, 10]));

  it('does not count what the peer has learnt meanwhile', () => {
    const { world, node, ins } = star(core013, { inbound: 1 });
    const txs = times(45, fakeTx);
    for (const one of txs) node.broadcast(one);
    ins[0].say(inventory('inv', txs.slice(0, 10)));
    world.run();
    expect(ins[0].got('inv').map(({ items }) => items.length)).toEqual([35]);
  });

  it('serves anyone once it has told someone', () => {
    const { world, node } = star(core013, { outbound: 1 });
    node.broadcast(tx);
    const stranger = world.peer(node, true);
    expect(answerTo(stranger)).toBe('notfound');
    world.run();
    expect(answerTo(stranger)).toBe('tx');
  });
});

describe.each([core31, core32])('$name', (policy) => {
  it('tells all inbound peers at once after 5 s, and each outbound peer after 2 s', () => {
    const rows = toldTimes(policy, { inbound: 4, outbound: 2 });
    expect(rows.every((row) => new Set(row.slice(0, 4)).size === 1 && row[4] !== row[5])).toBe(true);
    expectMean(earliest(rows, 4), 5000);
    expectMean(column(rows, 4), 2000);
  });

  it('keeps each inbound peer on one of three networks, each with a timer of its own', () => {
    const rows = toldTimes(policy, { inbound: 30, params: { networks: 3 } }, 500);
    expect(new Set(rows.map((row) => new Set(row).size))).toEqual(new Set([3]));
    expectShare(rows, (row) => row[0] === row[1], 1 / 3);
    expectMean(column(rows, 0), 5000);
    expectMean(earliest(rows, 30), 5000 / 3);

    const { world, node, ins } = star(policy, { inbound: 30, params: { networks: 3 } });
    const [first, second] = [tx, fakeTx(2)].map((one) => {
      node.broadcast(one);
      world.run();
      return ins.map((peer) => peer.toldAt(one) === ins[0].toldAt(one));
    });
    expect(second).toEqual(first);
  });

  it('asks an inbound announcer after 2 s, unless an outbound one comes first', () => {
    const { world, ins, outs } = star(policy, { inbound: 1, outbound: 1 });
    ins[0].say(inventory('inv', [tx, fakeTx(2)]));
    world.run(1500);
    outs[0].say(inventory('inv', [tx]));
    world.run(10_000);
    expect(outs[0].heard).toEqual([{ ...inventory('getdata', [tx]), atMs: 1500 }]);
    expect(ins[0].heard).toEqual([{ ...inventory('getdata', [fakeTx(2)]), atMs: 2000 }]);
  });

  it('falls back after 60 s to an outbound announcer, drawn at random', () => {
    const asked = times(400, (seed) => {
      const { world, ins, outs } = star(policy, { inbound: 1, outbound: 3, seed });
      for (const peer of [outs[0], ins[0], outs[1], outs[2]]) peer.say(inventory('inv', [tx]));
      world.run();
      expect(ins[0].heard[0].atMs).toBe(180_000);
      return outs[1].heard[0].atMs;
    });
    expectShare(asked, (ms) => ms === 60_000, 1 / 2);
  });

  it("serves only what came before the peer's latest flush", () => {
    const { world, node, ins } = star(policy, { inbound: 1 });
    node.broadcast(fakeTx(2));
    world.run();
    node.broadcast(tx);
    expect(answerTo(ins[0])).toBe('notfound');
    world.run();
    expect(answerTo(ins[0])).toBe('tx');
  });
});

it.each([
  ['core-31', 'tx', core31],
  ['core-32', 'notfound', core32],
])('%s answers a peer that has just connected with %s', (_, answer, policy) => {
  const { world, node } = star(policy, { outbound: 1 });
  const [before, after] = [fakeTx(1), fakeTx(2)];
  node.broadcast(before);
  const newcomer = world.peer(node, true);
  node.broadcast(after);
  for (const asked of [before, after]) newcomer.say(inventory('getdata', [asked]));
  expect(newcomer.heard.map(({ command }) => command)).toEqual([answer, 'notfound']);
});

describe('core-31', () => {
  it('flushes 70 at a time, and 5 more per thousand queued', () => {
    expect(batchSizes(core31, 150)).toEqual([70, 70, 10]);
    expect(batchSizes(core31, 2000).slice(0, 2)).toEqual([80, 75]);
  });

  it('keeps the limit for an outbound peer, and announces the best first, whichever came first', () => {
    const { world, node, outs } = star(core31, { outbound: 1 });
    for (let n = 150; n > 0; n--) node.broadcast(fakeTx(n));
    world.run();
    const batches = outs[0].got('inv').map(({ items }) => items.map(({ txid }) => txid));
    expect(batches.map(({ length }) => length)).toEqual([70, 70, 10]);
    expect(batches[0]).toEqual(times(70, (n) => fakeTx(n + 1).txid));
  });

  it('serves an outbound peer from its flush on, and not before', () => {
    const { world, node, outs } = star(core31, { outbound: 1 });
    node.broadcast(tx);
    expect(answerTo(outs[0])).toBe('notfound');
    world.run();
    expect(answerTo(outs[0])).toBe('tx');
    node.broadcast(fakeTx(2));
    expect(answerTo(outs[0])).toBe('tx');
  });

  it('runs on the parameters of a record that names no networks', () => {
    const rows = toldTimes(core31, { inbound: 4, params: { networks: undefined } }, 20);
    expect(rows).toEqual(toldTimes(core31, { inbound: 4 }, 20));
  });
});

describe('core-32', () => {
  /** Timers so short that a peer is told as soon as a bucket lets go. */
  const PROMPT = { inbound: 1e-3, outbound: 1e-3 };
  const batches = (peer) => peer.got('inv').map(({ items, atMs }) => [Math.round(atMs / 100) / 10, items.length]);
  const burst = (node, first, count) => times(count, (n) => node.broadcast(fakeTx(first + n)));

  it('flushes the whole queue, not in order of arrival', () => expect(batchSizes(core32, 400)).toEqual([400]));

  it('lets 420 through at once, and then 70 at a time: 14 a second inbound and 35 outbound', () => {
    const { world, node, ins, outs } = star(core32, { inbound: 2, outbound: 1, params: PROMPT });
    burst(node, 1, 600);
    world.run();
    expect(batches(ins[0])).toEqual([
      [0, 420],
      [0.1, 71],
      [5.1, 70],
      [10.1, 39],
    ]);
    expect(batches(ins[1])).toEqual(batches(ins[0]));
    expect(batches(outs[0])).toEqual([
      [0, 420],
      [0.1, 73],
      [2.1, 70],
      [4.1, 37],
    ]);
  });

  it('refills to 420 and no further, and lets the best of a backlog go first', () => {
    const { world, node, ins } = star(core32, { inbound: 1, params: PROMPT });
    world.run(3_600_000);
    burst(node, 10, 600);
    node.broadcast(tx);
    world.run();
    expect(ins[0].got('inv')[0].items).toHaveLength(420);
    expect(ins[0].got('inv')[1].items[0].txid).toBe(tx.txid);
  });

  it('spends tokens on what its peers know already', () => {
    const { world, node, ins } = star(core32, { inbound: 1, params: { ...PROMPT, sendRate: 1 } });
    for (let n = 2; n < 37; n++) ins[0].say({ command: 'tx', tx: fakeTx(n) });
    world.run(1000);
    node.broadcast(tx);
    world.run();
    expect(ins[0].toldAt(tx)).toBeGreaterThan(5000);
  });
});

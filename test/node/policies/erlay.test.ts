import { describe, expect, it } from 'vitest';
import erlay from '../../../node/policies/erlay.js';
import { sketchOf } from '../../../node/reconciliation/sketch.js';
import { expectMean, fakeTx, inventory, shortIdOf, starter, times, World } from '../harness.js';

const txs = times(40, (n) => fakeTx(n + 1));
const ids = (some) => some.map(({ txid }) => shortIdOf(txid));
const sketch = (some, capacity) => ({ command: 'sketch', sketch: sketchOf(ids(some), capacity) });
const request = (setSize) => ({ command: 'reqrecon', setSize, q: 8192 });
const told = (peer) => peer.got('inv').flatMap(({ items }) => items.map(({ txid }) => txid));
const txids = (some) => some.map(({ txid }) => txid);

/** A node that holds `held`, with reconciling peers and one ordinary one, after every timer has flushed. */
function reconciling({ inbound = 0, outbound = 0, held = [], params = {}, seed = 1, shortIds = shortIdOf }) {
  const world = new World(seed);
  const node = world.node();
  const peers = times(inbound + outbound, (n) => world.peer(node, n < inbound, true, shortIds));
  const ordinary = world.peer(node, true);
  node.start(starter(erlay, params));
  for (const tx of held) node.broadcast(tx);
  world.run(held.length > 0 ? 55_000 : 0);
  return { world, node, peers, peer: peers[0], ordinary };
}

describe('the dialler', () => {
  it('asks its peers in turn, each every 30 s or in the hybrid 8 s, from a random phase', () => {
    for (const [mode, intervalMs] of [
      ['separate', 30_000],
      ['hybrid', 8000],
    ]) {
      const firsts = times(100, (seed) => {
        const { world, peers } = reconciling({ outbound: 4, params: { mode }, seed });
        world.run(intervalMs);
        for (const peer of peers) peer.say(sketch([], 0));
        world.run(intervalMs);
        const asked = peers.flatMap((peer) => peer.got('reqrecon').map(({ atMs }) => atMs)).sort((a, b) => a - b);
        expect(asked.map((atMs) => Math.round(atMs - asked[0]))).toEqual(times(8, (n) => (n * intervalMs) / 4));
        return peers[0].heard[0].atMs;
      });
      expectMean(firsts, intervalMs / 2);
    }
  });

  it('floods only ordinary links, announces what the peer lacks, and asks for what it lacks itself', () => {
    const { node, peer, ordinary } = reconciling({ outbound: 1, held: txs.slice(0, 20) });
    expect([told(ordinary).length, told(peer)]).toEqual([20, []]);
    expect(node.isBusyWith(txs[5].txid)).toBe(true);
    peer.say(sketch(txs.slice(2, 21), 4));
    expect(peer.got('reconcildiff')).toMatchObject([{ success: true, shortIds: ids([txs[20]]) }]);
    expect(told(peer).sort()).toEqual(txids(txs.slice(0, 2)));
    expect(txs.some(({ txid }) => node.isBusyWith(txid))).toBe(false);
  });

  it.each([
    [6, true, 6],
    [8, false, 20],
  ])('asks once for an extension: of %i differences, success is %s', (lacking, success, announced) => {
    const { peer } = reconciling({ outbound: 1, held: txs.slice(0, 20) });
    const whole = sketch(txs.slice(lacking, 20), 8).sketch;
    peer.say({ command: 'sketch', sketch: whole.subarray(0, 16) });
    expect(peer.heard.at(-1).command).toBe('reqsketchext');
    peer.say({ command: 'sketch', sketch: whole.subarray(16) });
    expect(peer.got('reconcildiff')).toMatchObject([{ success, shortIds: [] }]);
    expect(told(peer)).toHaveLength(announced);
  });

  it('announces its set on an empty sketch, without what the peer has announced', () => {
    const { peer } = reconciling({ outbound: 1, held: txs.slice(0, 3) });
    peer.say(inventory('inv', [txs[0]]));
    peer.say(sketch([], 0));
    expect(peer.got('reconcildiff')).toMatchObject([{ success: false }]);
    expect(told(peer).sort()).toEqual(txids(txs.slice(1, 3)));
  });

  it('asks a silent peer again only after a minute', () => {
    const { world, peer } = reconciling({ outbound: 1, params: { interval: 7000 } });
    world.run(75_000);
    const [first, second] = peer.got('reqrecon');
    expect(second.atMs - first.atMs).toBeCloseTo(63_000);
  });

  it('loses only the link to a damaged sketch', () => {
    const { world, peers } = reconciling({ outbound: 3, held: txs.slice(0, 20) });
    const noise = (length) => ({
      command: 'sketch',
      sketch: Uint8Array.from({ length }, () => world.random.integer(256)),
    });
    peers[0].say(noise(7));
    for (const part of [noise(200), noise(200)]) peers[1].say(part);
    peers[2].say(sketch(txs.slice(1, 20), 2));
    expect(peers.map((peer) => peer.got('close').length)).toEqual([1, 0, 0]);
    expect(peers.map((peer) => told(peer).length)).toEqual([0, 20, 1]);
  });
});

describe('the listener', () => {
  it.each([
    [20, 6 + 1],
    [30, 10 + 5 + 1],
    [0, 0],
  ])('sketches its 20 at once for a set of %i, with capacity %i', (setSize, capacity) => {
    const { peer } = reconciling({ inbound: 1, held: txs.slice(0, 20) });
    peer.say(request(setSize));
    expect(peer.heard).toMatchObject([sketch(txs.slice(0, 20), capacity)]);
  });

  it('extends the same set to twice the capacity, and announces only what is asked of that set', () => {
    const { world, node, peer } = reconciling({ inbound: 1, held: txs.slice(0, 20) });
    peer.say(request(20));
    node.broadcast(txs[20]);
    world.run();
    peer.say({ command: 'reqsketchext' });
    expect(peer.heard[1].sketch).toEqual(sketch(txs.slice(0, 20), 14).sketch.subarray(28));
    peer.say({ command: 'reconcildiff', success: true, shortIds: ids([txs[3], txs[20]]) });
    expect(told(peer)).toEqual([txs[3].txid]);
    peer.say(request(1));
    peer.say({ command: 'reconcildiff', success: false, shortIds: [] });
    expect(told(peer)).toEqual(txids([txs[3], txs[20]]));
  });

  it.each(['separate', 'hybrid'])('shows nothing before the inbound timer, in %s mode', (mode) => {
    const { world, node, peer, ordinary } = reconciling({ inbound: 1, params: { mode } });
    node.broadcast(txs[0]);
    peer.say(request(1));
    world.run();
    const [atMs, length] = mode === 'hybrid' ? [ordinary.toldAt(txs[0]), 8] : [0, 0];
    expect(peer.heard).toMatchObject([{ command: 'sketch', atMs, sketch: { length } }]);
  });

  it('announces what overflows a set of 3,000, and both of two with one short id', () => {
    const full = reconciling({ inbound: 1, held: times(3002, fakeTx), params: { sendRate: 1000 } });
    expect(told(full.peer)).toHaveLength(2);
    const { peer } = reconciling({ inbound: 1, held: txs.slice(0, 2), shortIds: () => 7 });
    peer.say(request(1));
    expect(told(peer)).toHaveLength(2);
  });

  it('hangs up on a peer that takes the wrong role', () => {
    const { peers } = reconciling({ inbound: 1, outbound: 1 });
    peers[0].say(sketch([], 0));
    peers[1].say(request(1));
    expect(peers.map((peer) => peer.got('close').length)).toEqual([1, 1]);
  });
});

it('the hybrid floods outbound until five know, and to the same tenth of its inbound peers', () => {
  const { peers } = reconciling({ inbound: 25, outbound: 8, held: txs.slice(0, 3), params: { mode: 'hybrid' } });
  const counts = peers.map((peer) => told(peer).length);
  expect([counts.slice(0, 25).filter(Boolean), counts.slice(25).filter(Boolean)]).toEqual([
    [3, 3],
    [3, 3, 3, 3, 3],
  ]);
});

import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import diffusion from '../../../node/policies/diffusion.js';
import { builtInPolicies } from '../../../node/policies/index.js';
import { MSG_DANDELION_TX, MSG_TX, MSG_WITNESS_TX } from '../../../node/wire/messages.js';
import { expectShare, fakeTx, inventory, ring, star, starter, times } from '../harness.js';

const tx = fakeTx(1);
const requests = (peers) => peers.map((peer) => peer.got('getdata').length);

function announcedByAll(count, policy = diffusion) {
  const net = star(policy, { inbound: count });
  for (const peer of net.peers) peer.say(inventory('inv', [tx]));
  return net;
}

describe('announcing', () => {
  it('skips a peer that announced, before or after the transaction came, and tells the rest once', () => {
    const { world, node, peers } = star(diffusion, { inbound: 4 });
    peers[0].say(inventory('inv', [tx]));
    peers[1].say({ command: 'tx', tx });
    peers[0].say({ command: 'tx', tx });
    peers[2].say(inventory('inv', [tx]));
    world.run();
    expect(peers.map((peer) => peer.got('inv').length)).toEqual([0, 0, 0, 1]);
    expect(node.receipts).toHaveLength(1);
  });

  it("does not hand a departed peer's announcement to the one that takes its place", () => {
    const { world, node, peers } = star(diffusion, { inbound: 1 });
    node.broadcast(tx);
    peers[0].leave();
    const successor = world.peer(node, true);
    expect(node.isBusyWith(tx.txid)).toBe(false);
    world.run();
    expect([peers[0].heard, successor.heard]).toEqual([[], []]);
  });

  it('does not announce to a newcomer at the time that was set for the peer whose place it took', () => {
    const start = (face) => {
      let held = null;
      return {
        onTransaction(given) {
          held = given;
          face.announce(held, face.peers[0], 10);
        },
        onConnect: (peer) => face.announce(held, peer, 500),
      };
    };
    const { world, node, peers } = star({ start }, { inbound: 1 });
    node.broadcast(tx);
    peers[0].leave();
    const newcomer = world.peer(node, true);
    world.run();
    expect(newcomer.toldAt(tx)).toBe(500);
  });

  it('cuts an inv at 1,000 entries', () => {
    const start = (node) => {
      const held = [];
      node.after(1, () => node.announceBatch(held, node.peers[0]));
      return { onTransaction: (one) => held.push(one, one) };
    };
    const { world, node, peers } = star({ start }, { inbound: 1 });
    for (const one of times(1001, fakeTx)) node.broadcast(one);
    world.run();
    expect(peers[0].heard.map(({ items }) => items.length)).toEqual([1000, 1]);
  });

  it('hides the order in which peers came', () => {
    const lasts = times(1000, (seed) => star(diffusion, { inbound: 3, outbound: 1, seed }).node.peers[3]);
    expectShare(lasts, (peer) => !peer.inbound, 1 / 4);
  });

  it("sends only its own transactions when it does not relay others'", () => {
    const { world, node, peers } = star(diffusion, { outbound: 2 });
    node.start(starter(diffusion), false);
    peers[0].say({ command: 'tx', tx });
    peers[0].say({ command: 'proxytx', tx: fakeTx(3) });
    node.broadcast(fakeTx(2));
    world.run();
    expect(peers[1].heard).toMatchObject([inventory('inv', [fakeTx(2)])]);
  });
});

describe('requesting', () => {
  it('asks one announcer at a time, each once, moving on after 60 s', () => {
    const { world, node, peers } = announcedByAll(3);
    peers[0].say(inventory('inv', [tx]));
    expect(requests(peers)).toEqual([1, 0, 0]);
    expect(node.isBusyWith(tx.txid)).toBe(true);
    world.run();
    expect(peers.map(({ heard }) => heard.map(({ atMs }) => atMs))).toEqual([[0], [60_000], [120_000]]);
    expect(node.isBusyWith(tx.txid)).toBe(false);
  });

  it.each([
    ['a notfound', ({ peers }) => peers[0].say(inventory('notfound', [tx]))],
    ['a timeout', ({ world }) => world.run()],
  ])('remembers after %s that the announcer knows, and asks it again if it announces again', (_, fail) => {
    const scene = announcedByAll(1);
    const { world, node, peers } = scene;
    fail(scene);
    peers[0].say(inventory('inv', [tx]));
    expect(requests(peers)).toEqual([2]);
    fail(scene);
    node.broadcast(tx);
    world.run();
    expect(peers[0].got('inv')).toEqual([]);
  });

  it('asks again for one that it holds back too, as if it lacked it', () => {
    const { node, peers } = star({ name: 'keeps', start: () => ({ onOwn() {}, onTransaction() {} }) }, { inbound: 1 });
    node.broadcast(tx);
    for (const said of ['inv', 'notfound', 'inv']) peers[0].say(inventory(said, [tx]));
    expect(requests(peers)).toEqual([2]);
  });

  it('remembers the latest 50,000 announcements that came to nothing', () => {
    const { world, node, peers } = star(diffusion, { inbound: 1 });
    for (let n = 0; n <= 50_000; n++)
      for (const said of ['inv', 'notfound']) peers[0].say(inventory(said, [fakeTx(n)]));
    for (const n of [0, 1]) node.broadcast(fakeTx(n));
    world.run();
    expect(peers[0].got('inv')).toMatchObject([inventory('inv', [fakeTx(0)])]);
  });

  it('moves on at a notfound, but only from the peer that it asked', () => {
    const { peers } = announcedByAll(3);
    peers[2].say(inventory('notfound', [tx]));
    expect(requests(peers)).toEqual([1, 0, 0]);
    peers[0].say(inventory('notfound', [tx]));
    expect(requests(peers)).toEqual([1, 1, 0]);
  });

  it('moves on at a disconnection, past announcers that have left', () => {
    const { peers } = announcedByAll(3);
    peers[1].leave();
    peers[0].leave();
    expect(requests(peers)).toEqual([1, 0, 1]);
  });

  it('asks nobody else once the transaction has come', () => {
    const { world, peers } = announcedByAll(2);
    peers[0].say({ command: 'tx', tx });
    world.run();
    expect(requests(peers)).toEqual([1, 0]);
  });

  it('times each request from its own start', () => {
    const { world, peers } = announcedByAll(2);
    world.run(25_000);
    for (const peer of peers) peer.say(inventory('inv', [fakeTx(2)]));
    world.run();
    expect(peers[1].heard.map(({ atMs }) => atMs)).toEqual([60_000, 85_000]);
  });

  it("leaves nothing of a stopped policy's requests to act on the next one's", () => {
    const stale = { start: () => ({ onTransaction() {}, chooseAnnouncer: (announcers) => announcers.at(-1) }) };
    const { world, node, peers } = announcedByAll(3, stale);
    node.start(starter(diffusion));
    for (const peer of peers) peer.say(inventory('inv', [tx]));
    world.run(60_000);
    expect(requests(peers)).toEqual([2, 1, 0]);
  });
});

describe('serving', () => {
  it('serves only what it announced to that peer, and skips unknown types', () => {
    const { world, node, peers } = star(diffusion, { inbound: 1 });
    const answers = (peer, type) => {
      peer.heard.length = 0;
      peer.say(inventory('getdata', [tx], type));
      return peer.heard.map(({ command }) => command).join();
    };
    expect(answers(peers[0], MSG_TX)).toBe('notfound');
    node.broadcast(tx);
    expect(answers(peers[0], MSG_TX)).toBe('notfound');
    world.run();
    const types = [MSG_TX, MSG_WITNESS_TX, MSG_DANDELION_TX, 2];
    expect(types.map((type) => answers(peers[0], type))).toEqual(['tx', 'tx', 'notfound', '']);
    expect(answers(world.peer(node, true), MSG_TX)).toBe('notfound');
    node.forget(tx.txid);
    expect(answers(peers[0], MSG_TX)).toBe('notfound');
  });
});

describe('under load', () => {
  it('delivers 500 transactions in flight, each once to each node', () => {
    const { world, nodes } = ring(() => diffusion, 10);
    for (let n = 0; n < 500; n++) nodes[n % 10].broadcast(fakeTx(n));
    world.run();
    for (const { receipts } of nodes) {
      expect([receipts.length, new Set(receipts.map(({ txid }) => txid)).size]).toEqual([500, 500]);
    }
  });

  it('tracks 5,000 empty announcements from a peer, serves others meanwhile, and then forgets them', () => {
    const { world, node, peers } = star(diffusion, { inbound: 2 });
    const flood = times(20_000, (n) => fakeTx(n + 2));
    const tracked = () => flood.filter(({ txid }) => node.isBusyWith(txid)).length;
    peers[0].say(inventory('inv', flood));
    peers[1].say(inventory('inv', [tx]));
    expect([tracked(), world.timers.size, ...requests(peers)]).toEqual([5000, 1, 5000, 1]);
    world.run();
    expect(tracked()).toBe(0);
    peers[0].say(inventory('inv', flood));
    expect(tracked()).toBe(5000);
    peers[0].leave();
    expect(tracked()).toBe(0);
    // The next peer has the same slot, and an allowance of its own.
    world.peer(node, true).say(inventory('inv', flood));
    expect(tracked()).toBe(5000);
  });

  it.each([
    ['50,000 transactions', 50_000, new Uint8Array(1)],
    ['300 MB', 100, new Uint8Array(3_000_000)],
  ])('holds %s, and then drops the oldest', (_, most, raw) => {
    const { node, peers } = star({ start: () => ({ onTransaction() {}, serves: () => true }) }, { inbound: 1 });
    for (let n = 0; n <= most; n++) node.broadcast({ txid: fakeTx(n).txid, raw });
    peers[0].say(inventory('getdata', times(2, fakeTx)));
    expect(peers[0].got('notfound')).toMatchObject([inventory('notfound', [fakeTx(0)])]);
    expect(peers[0].got('tx')).toHaveLength(1);
  });

  it.each(builtInPolicies)(
    'never throws, tells a peer twice or stays busy under $name, whatever peers do',
    (policy) => {
      const someTx = fc.nat(2).map(fakeTx);
      const type = fc.constantFrom(MSG_TX, MSG_TX, MSG_DANDELION_TX, 2);
      const action = fc.oneof(
        fc.tuple(fc.constantFrom('inv', 'getdata', 'notfound'), fc.array(someTx, { maxLength: 2 }), type),
        fc.record({ command: fc.constantFrom('tx', 'dandeliontx', 'proxytx'), tx: someTx }),
        fc.constantFrom('swap', 'broadcast', 50, 3000, 70_000),
      );
      const property = fc.property(fc.array(fc.tuple(fc.nat(3), action), { size: 'medium' }), (steps) => {
        const { world, node, peers } = star(policy, { inbound: 2, outbound: 2 });
        for (const [index, step] of steps) {
          if (step === 'swap') {
            peers[index].leave();
            peers[index] = world.peer(node, index < 2);
          } else if (step === 'broadcast') node.broadcast(fakeTx(index));
          else if (typeof step === 'number') world.run(step);
          else peers[index].say(Array.isArray(step) ? inventory(...step) : step);
        }
        world.run();
        for (const peer of peers) {
          const told = peer.got('inv', MSG_TX).flatMap(({ items }) => items.map(({ txid }) => txid));
          expect(new Set(told).size).toBe(told.length);
        }
        expect(times(4, fakeTx).filter(({ txid }) => node.isBusyWith(txid))).toEqual([]);
      });
      fc.assert(property, { seed: 1, numRuns: 150 });
    },
  );
});

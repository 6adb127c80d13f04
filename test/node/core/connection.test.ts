import { describe, expect, it } from 'vitest';
import { Connection } from '../../../node/core/connection.js';
import diffusion from '../../../node/policies/diffusion.js';
import { introduction } from '../../../node/wire/handshake.js';
import { fakeTx, inventory, star } from '../harness.js';

const VERACK = { command: 'verack' };
const MINUTE_MS = 60_000;

function open(inbound) {
  const { world, node } = star(diffusion);
  const [ours, theirs] = [introduction(world.random, 0), introduction(world.random, 0)];
  const sent = [];
  const closed = [];
  const link = { send: (message) => sent.push(message), close: (reason) => closed.push(reason) };
  const connection = new Connection(node, link, inbound, ours, world.random);
  return { world, node, ours, theirs, sent, closed, connection };
}

function established(version = {}) {
  const end = open(true);
  end.connection.receive({ ...end.theirs, ...version });
  end.connection.receive(VERACK);
  end.sent.length = 0;
  return end;
}

describe('the handshake', () => {
  it.each([true, false])('has the dialler speak first, and ends at verack (inbound: %s)', (inbound) => {
    const { node, ours, theirs, sent, connection } = open(inbound);
    expect(sent).toEqual(inbound ? [] : [ours]);
    connection.receive(theirs);
    expect(sent).toEqual([ours, VERACK]);
    expect([connection.ready, node.peers.length]).toEqual([false, 0]);
    connection.receive(VERACK);
    expect([connection.ready, node.peers.map((peer) => peer.inbound)]).toEqual([true, [inbound]]);
  });

  it('ignores whatever is out of turn', () => {
    const { node, ours, theirs, sent, closed, connection } = open(true);
    const noise = [{ command: 'ping', nonce: 1n }, inventory('inv', [fakeTx(1)]), { command: 'wtxidrelay' }];
    for (const message of [VERACK, ...noise, theirs, theirs, ...noise]) connection.receive(message);
    expect(connection.ready).toBe(false);
    for (const message of [VERACK, VERACK, theirs]) connection.receive(message);
    expect([sent, closed, node.peers.length]).toEqual([[ours, VERACK], [], 1]);
  });

  it('drops an obsolete peer, and a connection to itself', () => {
    expect(established({ protocol: 31800 }).closed).toEqual([]);
    expect(established({ protocol: 31799 }).closed).toEqual(['the obsolete protocol 31799']);
    const { ours, sent, closed, connection } = open(true);
    connection.receive(ours);
    expect([sent, closed]).toEqual([[], ['a connection to itself']]);
  });

  it('gives up after 60 s, however much the peer chatters', () => {
    const { theirs, closed, connection } = open(true);
    connection.age(MINUTE_MS - 1);
    connection.receive(theirs);
    expect(closed).toEqual([]);
    connection.age(1);
    expect(closed).toHaveLength(1);
  });

  it('never announces what came before it ended', () => {
    const { world, node, theirs, sent, connection } = open(true);
    connection.receive(theirs);
    node.broadcast(fakeTx(1));
    connection.receive(VERACK);
    world.run();
    expect(sent.map(({ command }) => command)).toEqual(['version', 'verack']);
  });
});

describe('a connection', () => {
  it('echoes a ping', () => {
    const { sent, connection } = established();
    connection.receive({ command: 'ping', nonce: 7n });
    expect(sent).toEqual([{ command: 'pong', nonce: 7n }]);
  });

  it.each(['wtxidrelay', 'sendaddrv2'])('closes on %s after verack', (command) => {
    const { closed, connection } = established();
    connection.receive({ command });
    expect(closed).toEqual([`${command} after verack`]);
  });

  it('pings a silent peer once, and drops it after 20 minutes of silence', () => {
    const { sent, closed, connection } = established();
    const wait = (minutes) => {
      for (let minute = 0; minute < minutes; minute++) connection.age(MINUTE_MS);
    };
    wait(4);
    expect(sent).toEqual([]);
    wait(15);
    connection.receive({ command: 'pong', nonce: sent[0].nonce });
    wait(19);
    expect([sent.map(({ command }) => command), closed]).toEqual([['ping', 'ping'], []]);
    wait(1);
    expect(closed).toHaveLength(1);
  });

  it('neither tells nor serves a peer that asked for no announcements, but listens to it', () => {
    const { world, node, sent, connection } = established({ relay: false });
    node.broadcast(fakeTx(1));
    world.run();
    connection.receive(inventory('getdata', [fakeTx(1)]));
    connection.receive(inventory('inv', [fakeTx(2)]));
    expect(sent).toEqual([inventory('getdata', [fakeTx(2)])]);
  });

  it('is deaf while absent, and returns as a new peer', () => {
    const { node, sent, connection } = established();
    const [before] = node.peers;
    connection.setPresent(false);
    connection.receive(inventory('inv', [fakeTx(1)]));
    expect([sent, node.peers]).toEqual([[], []]);
    connection.setPresent(true);
    connection.setPresent(true);
    expect(node.peers).toHaveLength(1);
    expect(node.peers[0]).not.toBe(before);
  });
});

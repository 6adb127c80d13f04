import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { randomStream } from '../../../node/random/random.js';
import { decode, encode } from '../../../node/wire/codec.js';
import { introduction } from '../../../node/wire/handshake.js';
import { MSG_TX } from '../../../node/wire/messages.js';
import { earshot, startEarshot } from '../../cli.js';

async function startNode(...flags) {
  const node = startEarshot(['node', '--port', 0, '--policy', 'diffusion:mean=10ms', ...flags]);
  const [, url, port] = await node.printed(/listening (ws:\S+:(\d+))/);
  const send = async () => {
    node.child.stdin.write('\n');
    return (await node.printed(/sent (\w{64})/))[1];
  };
  return { ...node, url, port, send };
}

async function linkedPair() {
  const first = await startNode();
  const second = await startNode('--connect', first.url);
  await Promise.all([first, second].map(({ printed }) => printed(/linked to/)));
  return [first, second];
}

async function openPeer(url) {
  const peer = new WebSocket(url).on('error', () => {});
  onTestFinished(() => peer.terminate());
  await once(peer, 'open');
  return peer;
}

async function shakeHands(peer) {
  peer.send(encode(introduction(randomStream('peer'), 0)));
  peer.send(encode({ command: 'verack' }));
  await new Promise((resolve) => peer.on('message', (data) => decode(data).command === 'verack' && resolve()));
}

describe('a supernode by hand', () => {
  it.each([
    [[], 2],
    [['--all-timestamps'], 6],
  ])('with %j logs %i rows for two servers at θ = 3', async (flags, rows) => {
    const [first, second] = await linkedPair();
    const spy = startEarshot(['supernode', '--connect', first.url, '--connect', second.url, '--theta', 3, ...flags]);
    await Promise.all([first.printed(/(linked to.*){4}/s), second.printed(/(linked to.*){4}/s)]);
    const txid = await first.send();
    await spy.printed(new RegExp(`(${txid},ws://.*,\\d+\\.\\d+\n){${rows}}`));
    for (const { child } of [first, second]) child.kill();
    const { code, stdout, stderr } = await spy.finished;
    expect(stdout.trim().split('\n')).toHaveLength(1 + rows);
    for (const { url } of [first, second]) expect(stdout).toContain(`${txid},${url},`);
    expect([code, stderr]).toEqual([1, expect.stringContaining('No link is left')]);
  });

  it('writes to a new file, and never over an old one', async () => {
    const node = await startNode();
    const flags = ['supernode', '--connect', node.url, '--out', 'log.csv'];
    const { printed, cwd } = startEarshot(flags);
    await printed(/Listening to 1 server on 1 link/);
    expect(await earshot(flags, { cwd })).toMatchObject({ code: 2, stderr: expect.stringContaining('already exists') });
    expect(readFileSync(join(cwd, 'log.csv'), 'utf8')).toBe('txid,server,unix_ms\n');
  });
});

it('refuses a taken port, a node that is gone and a bad address, each with its fix', async () => {
  const node = await startNode();
  const refusal = (pattern) => ({ code: 2, stderr: expect.stringMatching(pattern) });
  expect(await earshot(['node', '--port', node.port])).toMatchObject(refusal(/port is taken.*--port/));
  node.child.kill();
  await node.finished;
  expect(await earshot(['node', '--port', 0, '--connect', node.url])).toMatchObject(refusal(/Start that node first/));
  expect(await earshot(['supernode', '--connect', 'node-7'])).toMatchObject(refusal(/such as ws:/));
});

it('gives up on an address that never answers', async () => {
  const [mute, noNode] = [createServer().listen(0, '127.0.0.1'), new WebSocketServer({ port: 0, host: '127.0.0.1' })];
  mute.on('connection', (socket) => socket.on('error', () => {}).resume());
  onTestFinished(() => [mute, noNode].map((server) => server.close()));
  await Promise.all([mute, noNode].map((server) => once(server, 'listening')));
  const dial = (server, ...command) => earshot([...command, '--connect', `ws://127.0.0.1:${server.address().port}`]);
  const refusal = (pattern) => ({ code: 2, stderr: expect.stringMatching(pattern) });
  expect(
    await Promise.all([dial(mute, 'node', '--port', 0), dial(mute, 'supernode'), dial(noNode, 'supernode')]),
  ).toMatchObject([
    refusal(/Cannot connect to ws:.*Nothing answered within 8 s/),
    refusal(/Cannot connect to ws:.*Nothing answered within 8 s/),
    refusal(/1 link got no handshake within 8 s/),
  ]);
}, 60_000);

describe('a peer harms only its own link when it', () => {
  const MISBEHAVIOURS = {
    async 'sends garbage'({ url, printed }) {
      (await openPeer(url)).send(Buffer.alloc(100, 7));
      await printed(/dropped an inbound peer: .*magic/);
    },
    async 'sends text'({ url, printed }) {
      (await openPeer(url)).send('hello');
      await printed(/dropped an inbound peer: a text frame/);
    },
    async 'sends too large a frame'({ url, printed }) {
      (await openPeer(url)).send(Buffer.alloc(5_000_000));
      await printed(/dropped an inbound peer: Max payload/);
    },
    async 'does not speak WebSocket'({ port }) {
      await once(connect(Number(port), '127.0.0.1').end('\x00\x01garbage\r\n\r\n').resume(), 'close');
    },
    async 'stalls in the handshake, or in a frame'({ url }) {
      await openPeer(url);
      const peer = await openPeer(url);
      await shakeHands(peer);
      peer.send(Buffer.alloc(10), { fin: false });
    },
    async 'never reads'({ url, printed }) {
      const peer = await openPeer(url);
      await shakeHands(peer);
      peer.pause();
      const items = Array.from({ length: 50_000 }, () => ({ type: MSG_TX, txid: '11'.repeat(32) }));
      const request = encode({ command: 'getdata', items });
      for (let sent = 0; sent < 12; sent++) peer.send(request);
      await printed(/dropped an inbound peer: 5 MB left unread/);
    },
  };

  it.each(Object.keys(MISBEHAVIOURS))('%s', async (name) => {
    const [first, second] = await linkedPair();
    await MISBEHAVIOURS[name](first);
    const txid = await second.send();
    expect((await first.printed(/received (\w{64})/))[1]).toBe(txid);
  });
});

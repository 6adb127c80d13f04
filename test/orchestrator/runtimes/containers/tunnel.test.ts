import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { PassThrough, Transform } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { describe, expect, it, onTestFinished } from 'vitest';
import { Tunnel } from '../../../../orchestrator/runtimes/sockets/containers/tunnel.js';

async function listen(onConnection) {
  const server = createServer((socket) => onConnection(socket.on('error', () => {}))).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  return server.address().port;
}

/** A stream that cuts every frame inside its header. */
function choppy() {
  return new Transform({
    transform(chunk, _encoding, done) {
      this.push(chunk.subarray(0, 4));
      setImmediate(done, null, chunk.subarray(4));
    },
  });
}

async function tunnelTo(onConnection) {
  const [up, down] = [choppy(), new PassThrough()];
  const target = await listen(onConnection);
  new Tunnel(up, down, () => connect(target, '127.0.0.1'));
  const near = new Tunnel(down, up);
  const port = await listen((socket) => near.carry(socket));
  const cut = () => [up, down].map((stream) => stream.destroy());
  onTestFinished(() => void cut());
  return { dial: () => connect(port, '127.0.0.1').on('error', () => {}), cut };
}

const digest = (bytes) => createHash('sha256').update(bytes).digest('hex');

async function echoed(socket, bytes) {
  const chunks = [];
  let length = 0;
  socket.write(bytes);
  for await (const chunk of socket) {
    length += chunk.length;
    chunks.push(chunk);
    if (length >= bytes.length) break;
  }
  return Buffer.concat(chunks);
}

describe('the tunnel', () => {
  it('keeps the bytes of many connections apart and in order', async () => {
    const { dial } = await tunnelTo((socket) => socket.pipe(socket));
    const messages = [1, 9, 70_000, 3_000_000].map((length) => randomBytes(length));
    const echoes = await Promise.all(messages.map((message) => echoed(dial(), message)));
    expect(echoes.map(digest)).toEqual(messages.map(digest));
  });

  it('delivers all that was sent before a connection closed', async () => {
    const message = randomBytes(2_000_000);
    const { dial } = await tunnelTo((socket) => socket.end(message));
    expect(digest(await buffer(dial()))).toBe(digest(message));
  });

  it('lets one connection stall without holding up another', async () => {
    let count = 0;
    const { dial } = await tunnelTo((socket) => (count++ === 0 ? socket.pause() : socket.pipe(socket)));
    const stalled = dial();
    stalled.write(Buffer.alloc(64 * 2 ** 20));
    await once(stalled, 'connect');
    const message = randomBytes(2_000_000);
    expect(digest(await echoed(dial(), message))).toBe(digest(message));
    expect(stalled.writableLength).toBeGreaterThan(0);
  });

  it('closes every connection when its streams end', async () => {
    const { dial, cut } = await tunnelTo((socket) => socket.write('hello'));
    const socket = dial();
    await once(socket, 'data');
    cut();
    await once(socket, 'close');
    expect(socket.destroyed).toBe(true);
  });
});

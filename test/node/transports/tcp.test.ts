import { Socket } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { acceptOnLoopback, dialLoopback } from '../../../node/transports/tcp.js';
import { encode } from '../../../node/wire/codec.js';

const ping = (nonce) => ({ command: 'ping', nonce: BigInt(nonce) });

/** What a link hands on, once it has closed. */
function untilClosed(link) {
  const messages = [];
  return new Promise((resolve) =>
    link.attach({ receive: (message) => messages.push(message), closed: (reason) => resolve({ messages, reason }) }),
  );
}

async function reading(...chunks) {
  const socket = new Socket().setNoDelay().on('error', () => {});
  const link = await acceptOnLoopback(async (port) => socket.connect(port, '127.0.0.1'));
  onTestFinished(() => void socket.destroy());
  const read = untilClosed(link);
  for (const chunk of chunks) await new Promise((resolve) => socket.write(chunk, () => setImmediate(resolve)));
  socket.end();
  return read;
}

test('messages arrive whole and in order, however the stream is cut', async () => {
  const messages = [ping(1), { command: 'verack' }, ping(2)];
  const bytes = Buffer.concat(messages.map(encode));
  expect(await reading(bytes)).toEqual({ messages, reason: 'the peer left' });
  expect((await reading(...Array.from(bytes, (byte) => Buffer.of(byte)))).messages).toEqual(messages);
});

test('a wrong checksum costs one message, and a wrong magic or length the link', async () => {
  const damaged = (at, byte) => encode(ping(1)).fill(byte, at, at + 1);
  expect((await reading(damaged(20, 0), encode(ping(2)))).messages).toEqual([ping(2)]);
  expect(await reading(damaged(0, 0xf9), encode(ping(2)))).toEqual({
    messages: [],
    reason: 'a magic number other than regtest',
  });
  expect((await reading(damaged(19, 1))).reason).toMatch(/a payload of/);
});

test('what is sent before the other end is attached is kept', async () => {
  let dialled = null;
  const accepted = await acceptOnLoopback(async (port) => {
    dialled = await dialLoopback(port);
    dialled.send(ping(7));
  });
  const first = new Promise((resolve) => accepted.attach({ receive: resolve, closed() {} }));
  expect(await first).toEqual(ping(7));
  const closing = untilClosed(dialled);
  accepted.close('done');
  expect((await closing).reason).toBe('the peer left');
});

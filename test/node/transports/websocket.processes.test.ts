import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, onTestFinished, vi } from 'vitest';
import { Receiver, WebSocket } from 'ws';
import { RealClock } from '../../../node/time/real-clock.js';
import { DirectSocket } from '../../../node/transports/websocket/direct-socket.js';
import { FrameCache } from '../../../node/transports/websocket/frames.js';
import { WebSocketTransport } from '../../../node/transports/websocket/transport.js';
import { MSG_TX } from '../../../node/wire/messages.js';

const inv = (count) => ({ command: 'inv', items: Array(count).fill({ type: MSG_TX, txid: '11'.repeat(32) }) });

/** A listener that sends back all that it gets, and a count of what `ws` has had to read since. */
async function echoServer() {
  const transport = new WebSocketTransport(new RealClock());
  const received = [];
  const { url, server } = await transport.listen('127.0.0.1', 0, () => (link) => {
    onTestFinished(() => link.close('done'));
    link.attach({ receive: (message) => received.push(message) && link.send(message), closed() {} });
  });
  const readByWs = vi.spyOn(Receiver.prototype, '_write');
  onTestFinished(() => {
    server.close();
    readByWs.mockRestore();
    vi.unstubAllEnvs();
  });
  return { transport, url, received, readByWs };
}

it('goes on reading in place after frames that came in pieces', async () => {
  const { url, received, readByWs } = await echoServer();
  const peer = new WebSocket(url).on('error', () => {});
  const [[{ socket }]] = await Promise.all([once(peer, 'upgrade'), once(peer, 'open')]);
  socket.pause();
  const sent = [inv(1), inv(5), inv(1)];
  const bytes = Buffer.concat(sent.map((message) => new FrameCache().frame(message, true)));
  for (let at = 0; at < bytes.length; at += at < 80 ? 1 : 90) {
    socket.write(bytes.subarray(at, at + (at < 80 ? 1 : 90)));
    await sleep(1);
  }
  await vi.waitFor(() => expect(received).toEqual(sent), 10_000);
  expect(readByWs).not.toHaveBeenCalled();
});

it.each([
  ['round the stream', '', false],
  ["through Node's public API alone", '1', true],
])('carries messages both ways %s', async (_way, plain, throughWs) => {
  vi.stubEnv('EARSHOT_PLAIN_SOCKETS', plain);
  const { transport, url, readByWs } = await echoServer();
  const sent = [inv(1), ...Array(10).fill(inv(1000)), inv(2)];
  const back = [];
  await transport.dial(url, (link) => {
    link.attach({ receive: (message) => back.push(message), closed() {} });
    for (const message of sent) link.send(message);
  });
  await vi.waitFor(() => expect(back).toHaveLength(sent.length), 10_000);
  expect([back, readByWs.mock.calls.length > 0]).toEqual([sent, throughWs]);
});

it('falls back to the public API by itself when a socket has no handle of the known kind', async () => {
  const server = createServer({ pauseOnConnect: true }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const dialler = new DirectSocket();
  dialler.stream.connect(server.address().port, '127.0.0.1');
  const [accepted] = await once(server, 'connection');
  onTestFinished(() => [server.close(), accepted.destroy(), dialler.stream.destroy()]);
  Object.defineProperty(accepted._handle, 'useUserBuffer', { value: undefined });
  const listener = new DirectSocket(accepted);
  dialler.write(Buffer.from('ping'));
  expect(String(await once(listener.stream, 'data'))).toBe('ping');
  listener.write(Buffer.from('pong'));
  expect(String(await once(dialler.stream, 'data'))).toBe('pong');
});

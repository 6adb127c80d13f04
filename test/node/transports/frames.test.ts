import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Receiver } from 'ws';
import { randomStream } from '../../../node/random/random.js';
import { FrameCache, readOwnFrames, sendTimeFrame } from '../../../node/transports/websocket/frames.js';
import { encode } from '../../../node/wire/codec.js';
import { MSG_TX } from '../../../node/wire/messages.js';
import { buildTransaction } from '../../../node/wire/transaction.js';

const tx = buildTransaction(randomStream(1));
const items = (count) => Array.from({ length: count }, () => ({ type: MSG_TX, txid: tx.txid }));
const MESSAGES = [
  { command: 'verack' },
  { command: 'inv', items: items(1) },
  { command: 'getdata', items: items(1) },
  { command: 'notfound', items: items(1) },
  { command: 'tx', tx },
  { command: 'dandeliontx', tx },
  { command: 'inv', items: items(2000) },
];

it.each([true, false])('writes frames that ws reads, cached or not (masked: %s)', (masked) => {
  const cache = new FrameCache();
  const read = [];
  const receiver = new Receiver({ isServer: masked, allowSynchronousEvents: true });
  receiver.on('message', (data) => read.push(data));
  const sent = [...MESSAGES, ...MESSAGES];
  receiver.write(Buffer.concat(sent.map((message) => cache.frame(message, masked))));
  expect(read.map((bytes) => bytes.toString('hex'))).toEqual(sent.map((message) => encode(message).toString('hex')));
});

it('never takes one message for another that it has cached', () => {
  const cache = new FrameCache();
  const commands = [...MESSAGES, ...MESSAGES].map((message) => cache.decode(encode(message)).command);
  expect(commands).toEqual([...MESSAGES, ...MESSAGES].map(({ command }) => command));
  const damaged = encode(MESSAGES[1]);
  damaged[40] ^= 1;
  expect(cache.decode(damaged)).toHaveProperty('reaction');
});

it.each([true, false])('reads in place what ws would, and leaves ws the rest (masked: %s)', (masked) => {
  const cache = new FrameCache();
  const frames = [...MESSAGES.slice(0, -1).map((message) => cache.frame(message, masked)), sendTimeFrame(5, masked)];
  const readByWs = (bytes, read) => {
    const receiver = new Receiver({ isServer: masked, allowSynchronousEvents: true, maxPayload: 1e6 });
    for (const kind of ['message', 'pong']) receiver.on(kind, (data) => read.push([kind, data.toString('hex')]));
    receiver.on('error', () => {}).write(Buffer.from(bytes));
    return read;
  };
  const readInPlace = (bytes, length, read) =>
    readOwnFrames(bytes, length, masked, {
      onBinary: (data) => read.push(['message', data.toString('hex')]),
      onPong: (data) => read.push(['pong', data.toString('hex')]),
    });
  const whole = Buffer.concat(frames);
  expect(readInPlace(whole, whole.length, [])).toBe(whole.length);

  const damagedFrame = fc.tuple(fc.constantFrom(...frames), fc.nat(40), fc.nat(255)).map(([frame, place, value]) => {
    const copy = Buffer.from(frame);
    if (place < 8) copy[place] = value;
    return copy;
  });
  const agrees = (parts, cut) => {
    const bytes = Buffer.concat(parts);
    const read = [];
    const used = readInPlace(bytes, Math.min(cut, bytes.length), read);
    expect(readByWs(bytes.subarray(used), read)).toEqual(readByWs(bytes, []));
  };
  fc.assert(fc.property(fc.array(damagedFrame, { maxLength: 6 }), fc.nat(800), agrees), { seed: 1, numRuns: 1000 });
});

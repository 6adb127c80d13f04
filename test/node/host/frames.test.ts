import { expect, it } from 'vitest';
import { Receiver } from 'ws';
import { FrameCache } from '../../../node/host/frames.js';
import { randomStream } from '../../../node/random.js';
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

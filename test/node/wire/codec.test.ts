import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { randomStream } from '../../../node/random/random.js';
import { decode, encode } from '../../../node/wire/codec.js';
import { bytesOf } from '../../../node/wire/messages.js';
import { txidsIn } from '../../../node/wire/own-message.js';
import { buildTransaction, parseTransaction } from '../../../node/wire/transaction.js';
import { fakeTx, inventory, times } from '../harness.js';

const hex = (...parts) => Buffer.from(parts.join('').replaceAll(' ', ''), 'hex');
const sha256 = (bytes) => createHash('sha256').update(bytes).digest();
const txidOf = (bytes) => sha256(sha256(bytes)).reverse().toString('hex');

function frame(command, payload = hex()) {
  const header = hex('fabfb5da', '00'.repeat(20));
  header.write(command, 4, 'latin1');
  header.writeUInt32LE(payload.length, 16);
  sha256(sha256(payload)).copy(header, 20, 0, 4);
  return Buffer.concat([header, payload]);
}

const GENESIS_TXID = '4a5e1e4baab89f3a32518a88c31bc87f618f76673e2cc77ab2127b7afdeda33b';
const GENESIS_HASH = '3ba3edfd7a7b12b27ac72c3e67768f617fc81bc3888a51323a9fb8aa4b1e5e4a';

const VERSION_FIELDS = [
  '80110100', // protocol 70016
  '0904000000000000', // services
  '00f1536500000000', // time
  '00'.repeat(26), // receiver's address
  `0904000000000000 ${'00'.repeat(18)}`, // sender's services and address
  '0807060504030201', // nonce
  '03 2f782f', // user agent
  '2a000000', // start height
  '00', // relay
];
const VERSION = {
  command: 'version',
  protocol: 70016,
  services: 1033n,
  unixSeconds: 1_700_000_000n,
  nonce: 0x0102030405060708n,
  userAgent: '/x/',
  startHeight: 42,
  relay: false,
};
const TX_FIELDS = [
  '02000000', // version
  '01', // inputs
  `${GENESIS_HASH} 07000000`, // previous output
  '01 51', // script
  'ffffffff', // sequence
  '01', // outputs
  'e803000000000000', // value
  '01 52', // script
  '00000000', // lock time
];
const TX = { txid: txidOf(hex(...TX_FIELDS)), raw: new Uint8Array(hex(...TX_FIELDS)) };
const ITEM_FIELDS = [
  '02', // entries
  `01000040 ${GENESIS_HASH}`, // MSG_WITNESS_TX
  `05000000 01${'00'.repeat(31)}`, // MSG_DANDELION_TX
];
const ITEMS = [
  { type: 0x40000001, txid: GENESIS_TXID },
  { type: 5, txid: fakeTx(1).txid },
];
const TABLE = [
  [VERSION, VERSION_FIELDS],
  ...['ping', 'pong'].map((command) => [{ command, nonce: 2n ** 64n - 2n }, ['feffffffffffffff']]),
  ...['inv', 'getdata', 'notfound'].map((command) => [{ command, items: ITEMS }, ITEM_FIELDS]),
  ...['tx', 'dandeliontx', 'proxytx'].map((command) => [{ command, tx: TX }, TX_FIELDS]),
].map(([message, fields]) => ({ command: message.command, message, payload: hex(...fields) }));

describe('the codec', () => {
  it.each([
    [{ command: 'verack' }, 'fabfb5da 76657261636b000000000000 00000000 5df6e0e2'],
    [
      { command: 'ping', nonce: 0x0102030405060708n },
      'fabfb5da 70696e670000000000000000 08000000 3b5a7513 0807060504030201',
    ],
    [
      inventory('inv', [{ txid: GENESIS_TXID }]),
      `fabfb5da 696e76000000000000000000 25000000 df22b967 01 01000000 ${GENESIS_HASH}`,
    ],
  ])('matches a whole frame computed elsewhere: $command', (message, bytes) => {
    expect(encode(message)).toEqual(hex(bytes));
    expect(decode(hex(bytes))).toEqual(message);
  });

  it.each(TABLE)('writes and reads $command', ({ command, message, payload }) => {
    expect(encode(message)).toEqual(frame(command, payload));
    expect(decode(frame(command, payload))).toEqual(message);
  });

  it.each(TABLE)('ignores $command cut at any byte, but for the ends that Core allows', ({ command, payload }) => {
    const read = times(payload.length, (length) => decode(frame(command, payload.subarray(0, length))));
    const accepted = read.flatMap((result, length) => (result.reaction === 'ignore' ? [] : [length]));
    expect(accepted).toEqual(command === 'version' ? [46, 80, 84, 88] : []);
    // A version without the flag asks for announcements.
    for (const length of accepted) expect(read[length]).toMatchObject({ protocol: 70016, relay: true });
  });

  it.each([
    [0, '00'],
    [252, 'fc'],
    [253, 'fdfd00'],
  ])('writes a count of %i as %s, and accounts for every byte', (count, prefix) => {
    const message = inventory('inv', times(count, fakeTx));
    const bytes = encode(message);
    expect(bytes.subarray(24, 24 + prefix.length / 2)).toEqual(hex(prefix));
    expect(decode(bytes)).toEqual(message);
    expect(bytesOf(message)).toBe(bytes.length);
  });

  it.each([
    ['inv', 50_000, 'disconnect'],
    ['getdata', 50_000, 'disconnect'],
    ['notfound', 5016, 'ignore'],
  ])('takes %s with %i entries and no more', (command, most, reaction) => {
    const withEntries = (count) => {
      const payload = Buffer.alloc(3 + 36 * count, 0xfd);
      payload.writeUInt16LE(count, 1);
      return decode(frame(command, payload));
    };
    expect(withEntries(most).items.length).toBe(most);
    expect(withEntries(most + 1).reaction).toBe(reaction);
  });

  it('takes a user agent of 256 bytes and a payload of 4,000,000, and no more', () => {
    const withAgent = (length) => decode(encode({ ...VERSION, userAgent: 'x'.repeat(length) }));
    expect(withAgent(256).userAgent).toHaveLength(256);
    expect(withAgent(257).reaction).toBe('ignore');
    expect(decode(frame('ping', Buffer.alloc(4_000_000))).command).toBe('ping');
    expect(decode(frame('ping', Buffer.alloc(4_000_001))).reaction).toBe('disconnect');
  });

  const verack = frame('verack');
  const witnessTx = (stack) => hex(TX_FIELDS[0], '0001', ...TX_FIELDS.slice(1, -1), stack, TX_FIELDS.at(-1));

  it.each([
    ['an empty frame', hex(), 'disconnect', /shorter than a header/],
    ['a cut header', verack.subarray(0, 23), 'disconnect', /shorter than a header/],
    ["mainnet's magic", Buffer.concat([hex('f9beb4d9'), verack.subarray(4)]), 'disconnect', /magic/],
    ['two messages in a frame', Buffer.concat([verack, verack]), 'disconnect', /one whole message/],
    ['half a message', frame('ping', Buffer.alloc(8)).subarray(0, 28), 'disconnect', /one whole message/],
    ['a wrong checksum', Buffer.concat([verack.subarray(0, 23), hex('00')]), 'ignore', /checksum/],
    ['text after a zero in the command', frame('verack\0x'), 'ignore', /malformed/],
    ['a command outside ASCII', frame('ver\x7fck'), 'ignore', /malformed/],
    ['a padded count', frame('inv', hex('fd0200', ...ITEM_FIELDS.slice(1))), 'ignore', /shortest form/],
    ['a count above 2^25', frame('inv', hex('fe01000002')), 'ignore', /too large/],
    ['a count of 64 bits', frame('inv', hex('ff'.repeat(9))), 'ignore', /too large/],
    ['a count with nothing behind it', frame('inv', hex('fe00000002')), 'ignore', /too short/],
    ['a padded count in a tx', frame('tx', hex(TX_FIELDS[0], 'fd0100', ...TX_FIELDS.slice(2))), 'ignore', /shortest/],
    ['bytes after a tx', frame('tx', hex(...TX_FIELDS, '00')), 'ignore', /unreadable tx/],
    ['a witness form without a witness', frame('tx', witnessTx('00')), 'ignore', /unreadable tx/],
  ])('reacts to %s', (_, bytes, reaction, reason) => {
    expect(decode(bytes)).toEqual({ reaction, reason: expect.stringMatching(reason) });
  });

  it('leaves the witness out of a txid', () => {
    expect(decode(frame('tx', witnessTx('01 01 aa'))).tx.txid).toBe(TX.txid);
  });

  it('never throws, and what it accepts it can write back', () => {
    const edits = fc.array(fc.tuple(fc.nat(), fc.constantFrom(0, 1, 0x7f, 0xfc, 0xfd, 0xfe, 0xff)), { maxLength: 4 });
    const mutated = fc.tuple(fc.constantFrom(...TABLE), edits, fc.uint8Array()).map(([row, changes, tail]) => {
      const payload = Buffer.concat([row.payload, tail]);
      for (const [place, byte] of changes) payload[place % payload.length] = byte;
      return frame(row.command, payload);
    });
    const noise = fc.uint8Array({ maxLength: 80, size: 'max' }).map((bytes) => Buffer.from(bytes));
    const property = fc.property(fc.oneof({ arbitrary: mutated, weight: 4 }, noise), (bytes) => {
      const result = decode(bytes);
      if ('reaction' in result) expect(['ignore', 'disconnect']).toContain(result.reaction);
      else if (!result.userAgent?.includes('\ufffd')) expect(decode(encode(result))).toEqual(result);
    });
    fc.assert(property, { seed: 1, numRuns: 5000 });
  });
});

it('builds distinct transactions of one size, whose txid is their hash', () => {
  const random = randomStream(1, 'transactions');
  const txs = times(100, () => buildTransaction(random));
  expect(new Set(txs.map(({ txid }) => txid)).size).toBe(100);
  expect(new Set(txs.map(({ raw }) => raw.length))).toEqual(new Set([219]));
  for (const tx of txs) expect([txidOf(tx.raw), parseTransaction(tx.raw).txid]).toEqual([tx.txid, tx.txid]);
});

describe('what a real daemon sends', () => {
  it('keeps an unknown message whole, to be passed on', () => {
    const bytes = frame('feefilter', hex('e803000000000000'));
    expect(decode(bytes)).toMatchObject({ command: 'unknown', name: 'feefilter' });
    expect(encode(decode(bytes))).toEqual(bytes);
  });

  it('names a transaction with a witness by its txid, and keeps the witness', () => {
    const bytes = frame('tx', hex(TX_FIELDS[0], '0001', ...TX_FIELDS.slice(1, -1), '01 01 51', TX_FIELDS.at(-1)));
    expect(decode(bytes).tx.txid).toBe(TX.txid);
    expect(encode(decode(bytes))).toEqual(bytes);
  });

  it('takes no block for a transaction', () => {
    const types = [1, 2, 3, 4, 5, 0x40000001, 0x40000002];
    expect(txidsIn({ command: 'inv', items: types.map((type) => ({ type, txid: type })) })).toEqual([1, 5, 0x40000001]);
  });
});

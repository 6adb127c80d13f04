import { expect, test } from 'vitest';
import { decode, encode } from '../../../node/wire/codec.js';
import { Traffic } from '../../../node/wire/traffic.js';

// The payloads are laid out from BIP 330's tables.
test.each([
  [{ command: 'reqrecon', setSize: 258, q: 8192 }, '0201 0020'],
  [{ command: 'sketch', sketch: Uint8Array.of(1, 2, 3, 4) }, '04 01020304'],
  [{ command: 'sketch', sketch: new Uint8Array() }, '00'],
  [{ command: 'reqsketchext' }, ''],
  [{ command: 'reconcildiff', success: true, shortIds: [1, 0xfffffffe] }, '01 02 01000000 feffffff'],
  [{ command: 'reconcildiff', success: false, shortIds: [] }, '00 00'],
])('$command is written, read and counted, and ignored when cut short', (message, hex) => {
  const payload = Buffer.from(hex.replaceAll(' ', ''), 'hex');
  const frame = encode(message);
  expect(frame.subarray(24)).toEqual(payload);
  expect(decode(frame)).toEqual(message);
  const traffic = new Traffic();
  traffic.countReconciliation(message);
  expect([traffic.messages, traffic.bytes]).toEqual([1, frame.length]);
  for (let length = 0; length < payload.length; length++) {
    const cut = encode({ command: 'unknown', name: message.command, payload: payload.subarray(0, length) });
    expect(decode(cut).reaction).toBe('ignore');
  }
});

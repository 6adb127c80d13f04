import { hash } from 'node:crypto';
import { Transaction as BitcoinTransaction } from 'bitcoinjs-lib';
import type { Random } from '../random/random.js';
import type { Transaction } from './messages.js';

const OP_0 = 0x00;
const SIGNATURE_BYTES = 71;
const PUBLIC_KEY_BYTES = 33;
const KEY_HASH_BYTES = 20;

function randomBytes(random: Random, length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  for (let i = 0; i < length; i++) bytes[i] = random.integer(256);
  return bytes;
}

export function payToRandomKey(random: Random): Uint8Array {
  const script = randomBytes(random, KEY_HASH_BYTES + 2);
  script.set([OP_0, KEY_HASH_BYTES]);
  return script;
}

/**
 * A payment with one input and two outputs. Every one has the same size and random content, and the builder is
 * never told the source, so nothing in it can give the source away. Its signature is filler: no node checks scripts.
 */
export function buildTransaction(random: Random): Transaction {
  const tx = new BitcoinTransaction();
  tx.version = 2;
  const script = randomBytes(random, SIGNATURE_BYTES + PUBLIC_KEY_BYTES + 2);
  script[0] = SIGNATURE_BYTES;
  script[SIGNATURE_BYTES + 1] = PUBLIC_KEY_BYTES;
  tx.addInput(randomBytes(random, 32), 0, undefined, script);
  for (let output = 0; output < 2; output++) {
    tx.addOutput(payToRandomKey(random), BigInt(1000 + random.integer(100_000_000)));
  }
  const raw = tx.toBuffer();
  // It has no witness, so this is `getId`, which takes several times as long.
  return {
    txid: hash('sha256', hash('sha256', raw, 'buffer'), 'buffer')
      .reverse()
      .toString('hex'),
    raw,
  };
}

/** Throws when the bytes are not exactly one transaction or, with `allowMore`, do not begin with one. */
export function parseTransaction(bytes: Uint8Array, allowMore = false): Transaction {
  const tx = BitcoinTransaction.fromBuffer(new Uint8Array(bytes), allowMore);
  // A new array, so that a stored transaction does not pin the socket's whole read buffer.
  const raw = tx.toBuffer();
  // The library accepts a padded count, and would then give the txid of other bytes than these.
  if (Buffer.compare(raw, bytes.subarray(0, raw.length)) !== 0) throw new Error('a count is not in its shortest form');
  return { txid: tx.getId(), raw };
}

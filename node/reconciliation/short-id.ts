import { createHash } from 'node:crypto';
import siphash from 'siphash/lib/siphash.js';

/** What the two ends of a link contribute to its short ids, in either order. */
export type Salts = readonly [bigint, bigint];

const TAG = createHash('sha256').update('Tx Relay Salting').digest();

/** Returns BIP 330's function from a transaction's hash, as people write it, to its short id on one link. */
export function shortIdsOf([first, second]: Salts): (txid: string) => number {
  const sorted = Buffer.alloc(16);
  sorted.writeBigUInt64LE(first < second ? first : second, 0);
  sorted.writeBigUInt64LE(first < second ? second : first, 8);
  const digest = createHash('sha256').update(TAG).update(TAG).update(sorted).digest();
  const key = [0, 4, 8, 12].map((offset) => digest.readUInt32LE(offset));
  return (txid) => {
    const { h, l } = siphash.hash(key, Buffer.from(txid, 'hex').reverse());
    // 2^32 is 1 modulo 2^32 - 1, so the two words may be added.
    return 1 + ((h + l) % 0xffffffff);
  };
}

import { addOddPowers, multiply } from './field.js';
import { distinctRoots, shortestRecurrence } from './polynomial.js';

export const BYTES_PER_ELEMENT = 4;
/** Below this, minisketch keeps one element spare, so that under one in 2^16 overfull sketches decodes by chance. */
const LEAST_SAFE_CAPACITY = 9;

export function capacityFor(differences: number): number {
  return differences < LEAST_SAFE_CAPACITY ? differences + 1 : differences;
}

/** BIP 330's sketch of nonzero 32-bit ids. A sketch of less capacity is a prefix of it. */
export function sketchOf(shortIds: Iterable<number>, capacity: number): Uint8Array {
  const sums = new Int32Array(capacity);
  for (const shortId of shortIds) addOddPowers(sums, shortId | 0);
  const bytes = new DataView(new ArrayBuffer(BYTES_PER_ELEMENT * capacity));
  for (const [i, sum] of sums.entries()) bytes.setInt32(BYTES_PER_ELEMENT * i, sum, true);
  return new Uint8Array(bytes.buffer);
}

/** The ids that are in the sketched set or in `shortIds` but not in both. Nothing if the sketch cannot hold so many. */
export function differenceFrom(sketch: Uint8Array, shortIds: Iterable<number>): number[] | undefined {
  const capacity = sketch.length / BYTES_PER_ELEMENT;
  const bytes = new DataView(sketch.buffer, sketch.byteOffset, sketch.length);
  const odd = Int32Array.from({ length: capacity }, (_, i) => bytes.getInt32(BYTES_PER_ELEMENT * i, true));
  for (const shortId of shortIds) addOddPowers(odd, shortId | 0);
  // In this field the sum of the 2k-th powers is the square of the sum of the k-th.
  const sums = new Int32Array(2 * capacity);
  for (let i = 0; i < capacity; i++) {
    sums[2 * i] = odd[i];
    sums[2 * i + 1] = multiply(sums[i], sums[i]);
  }
  const polynomial = shortestRecurrence(sums);
  if (polynomial[0] === 0 || capacityFor(polynomial.length - 1) > capacity) return undefined;
  return distinctRoots(polynomial)?.map((root) => root >>> 0);
}

// GF(2^32) modulo x^32 + x^7 + x^3 + x^2 + 1, as in BIP 330. Elements are signed 32-bit integers, and `^` adds them.

const MODULUS_LOW_BITS = 0b10001101;

/** What four bits that were shifted out of the top come to. */
const OVERFLOW = Int32Array.from({ length: 16 }, (_, bits) =>
  [0, 1, 2, 3].reduce((sum, bit) => sum ^ ((bits >> bit) & 1 ? MODULUS_LOW_BITS << bit : 0), 0),
);

/** The latest factor times each polynomial of four bits. A row of products with one factor fills it once. */
const multiples = new Int32Array(16);

function setFactor(factor: number): void {
  multiples[1] = factor;
  for (let bits = 2; bits < 16; bits += 2) {
    const half = multiples[bits >> 1];
    multiples[bits] = (half << 1) ^ ((half >> 31) & MODULUS_LOW_BITS);
    multiples[bits + 1] = multiples[bits] ^ factor;
  }
}

function timesFactor(element: number): number {
  let product = 0;
  for (let shift = 28; shift >= 0; shift -= 4) {
    product = (product << 4) ^ OVERFLOW[product >>> 28] ^ multiples[(element >>> shift) & 15];
  }
  return product;
}

export function multiply(a: number, b: number): number {
  setFactor(a);
  return timesFactor(b);
}

/** `element^(2^32 - 2)`. */
export function inverse(element: number): number {
  let result = 1;
  let power = element;
  for (let bit = 1; bit < 32; bit++) {
    power = multiply(power, power);
    result = multiply(result, power);
  }
  return result;
}

/** Adds `factor` times `source` to `target`, from `offset` on. */
export function addMultiple(target: Int32Array, offset: number, source: Int32Array, factor: number): void {
  if (factor === 0) return;
  setFactor(factor);
  for (let i = 0; i < source.length; i++) target[offset + i] ^= timesFactor(source[i]);
}

/** Adds `element`, its cube, its fifth power and so on to the sums. */
export function addOddPowers(sums: Int32Array, element: number): void {
  setFactor(multiply(element, element));
  for (let i = 0, power = element; i < sums.length; i++, power = timesFactor(power)) sums[i] ^= power;
}

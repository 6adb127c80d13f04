// The package has no types, and its index loads three more variants.
declare module 'siphash/lib/siphash.js' {
  /** SipHash-2-4. The key is four little-endian words, and the result comes as its high and low word. */
  const siphash: { hash(key: readonly number[], message: Uint8Array): { h: number; l: number } };
  export default siphash;
}

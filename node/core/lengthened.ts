/** The array itself if it is long enough, and otherwise a copy with room to spare, which ends in zeros. */
export function lengthened<Numbers extends Uint8Array | Int32Array | Float64Array>(
  array: Numbers,
  length: number,
): Numbers {
  if (length <= array.length) return array;
  const longer = new (array.constructor as new (length: number) => Numbers)(Math.max(length, 2 * array.length));
  longer.set(array);
  return longer;
}

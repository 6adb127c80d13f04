/** Every block starts at a multiple of this, so it can hold numbers of any width. */
const SMALLEST_BITS = 4;
const SMALLEST_BYTES = 1 << SMALLEST_BITS;
const NONE = -1;

/** Blocks come in sizes of 2^class × `SMALLEST_BYTES`. */
function classOf(bytes: number): number {
  return 32 - Math.clz32((Math.max(bytes, 1) - 1) >> SMALLEST_BITS);
}

/**
 * Flat memory that nodes cut their tables from, a block each. A block is known by the offset of its first byte, which
 * holds until it is freed or resized. The three views are of the same memory, and any allocation may replace them.
 */
export class BlockPool {
  bytes = new Uint8Array(256);
  words = new Int32Array(this.bytes.buffer);
  doubles = new Float64Array(this.bytes.buffer);
  #usedBytes = 0;
  /** Per class of size, the first free block. Its first word names the next. */
  readonly #free: number[] = [];

  /** A block of zeros. */
  allocate(bytes: number): number {
    const sizeClass = classOf(bytes);
    const capacity = SMALLEST_BYTES << sizeClass;
    while (this.#free.length <= sizeClass) this.#free.push(NONE);
    let block = this.#free[sizeClass];
    if (block === NONE) block = this.#extend(capacity);
    else this.#free[sizeClass] = this.words[block >> 2];
    const { words } = this;
    // For a few words, a loop is faster than `fill`.
    for (let word = block >> 2; word < (block + capacity) >> 2; word++) words[word] = 0;
    return block;
  }

  /** `bytes` is the size that was asked for. */
  free(block: number, bytes: number): void {
    const sizeClass = classOf(bytes);
    this.words[block >> 2] = this.#free[sizeClass];
    this.#free[sizeClass] = block;
  }

  /** Lengthens a block with zeros, and returns where it is now. */
  grow(block: number, bytes: number, newBytes: number): number {
    if (classOf(newBytes) === classOf(bytes)) return block;
    const moved = this.allocate(newBytes);
    this.bytes.copyWithin(moved, block, block + bytes);
    this.free(block, bytes);
    return moved;
  }

  #extend(bytes: number): number {
    const block = this.#usedBytes;
    this.#usedBytes += bytes;
    if (this.#usedBytes >= 2 ** 31) throw new RangeError('The nodes of one thread need over 2 GiB for their tables.');
    if (this.#usedBytes > this.bytes.length) {
      const longer = new Uint8Array(2 * this.#usedBytes);
      longer.set(this.bytes);
      this.bytes = longer;
      this.words = new Int32Array(longer.buffer);
      this.doubles = new Float64Array(longer.buffer);
    }
    return block;
  }
}

import { lengthened } from '../core/lengthened.js';

// These are enums since the bundler writes those out as numbers, and makes variables of constants.
export enum Ring {
  TickMs = 8,
  /** They cover the next 16 s. */
  Buckets = 2048,
}

/** A chunk's rows lie side by side, so that a bucket is read with few waits on memory. */
enum Chunk {
  Bits = 4,
  Rows = 1 << Bits,
  Last = Rows - 1,
}

const NONE = -1;

/**
 * A ring of buckets, each a list of timers in the order added. A list is a chain of chunks, all full but the last.
 * A row is 16 bytes: a due time, a cell and a slot.
 */
export class TimerBuckets {
  size = 0;
  /** A bit per bucket that holds a timer. What follows is valid only for those. */
  readonly #occupied = new Int32Array(Ring.Buckets / 32);
  /** Per bucket 16 bytes: its earliest due time, its first row and its last. */
  readonly #earliestMs = new Float64Array(2 * Ring.Buckets);
  readonly #bounds = new Int32Array(this.#earliestMs.buffer);

  #dueMs = new Float64Array(0);
  #numbers = new Int32Array(0);
  /** Per chunk, the next of its bucket or of the free ones. */
  #nextChunks = new Int32Array(0);
  #chunksUsed = 0;
  #freeChunk = NONE;

  add(bucket: number, dueMs: number, cell: number, slot: number): void {
    const bounds = this.#bounds;
    let row: number;
    if (this.#isOccupied(bucket)) {
      row = bounds[4 * bucket + 3] + 1;
      if ((row & Chunk.Last) === 0) {
        const chunk = this.#takeChunk();
        this.#nextChunks[(row >> Chunk.Bits) - 1] = chunk;
        row = chunk * Chunk.Rows;
      }
      this.#earliestMs[2 * bucket] = Math.min(dueMs, this.#earliestMs[2 * bucket]);
    } else {
      this.#occupied[bucket >> 5] |= 1 << bucket;
      row = bounds[4 * bucket + 2] = this.#takeChunk() * Chunk.Rows;
      this.#earliestMs[2 * bucket] = dueMs;
    }
    bounds[4 * bucket + 3] = row;
    this.#dueMs[2 * row] = dueMs;
    this.#numbers[4 * row + 2] = cell;
    this.#numbers[4 * row + 3] = slot;
    this.size++;
  }

  /** The earliest due time in the first occupied bucket, going round from this one. */
  earliestFrom(bucket: number): number {
    if (this.size === 0) return Number.POSITIVE_INFINITY;
    let word = bucket >> 5;
    let bits = this.#occupied[word] & (-1 << bucket);
    while (bits === 0) {
      word = (word + 1) & (Ring.Buckets / 32 - 1);
      bits = this.#occupied[word];
    }
    return this.#earliestMs[2 * (32 * word + 31 - Math.clz32(bits & -bits))];
  }

  /** Empties a bucket. Nothing may be added meanwhile. */
  drain(bucket: number, into: { take(dueMs: number, cell: number, slot: number): void }): void {
    if (!this.#isOccupied(bucket)) return;
    this.#occupied[bucket >> 5] &= ~(1 << bucket);
    const first = this.#bounds[4 * bucket + 2];
    const last = this.#bounds[4 * bucket + 3];
    for (let row = first; ; ) {
      this.size--;
      into.take(this.#dueMs[2 * row], this.#numbers[4 * row + 2], this.#numbers[4 * row + 3]);
      if (row === last) break;
      if ((++row & Chunk.Last) === 0) row = this.#nextChunks[(row >> Chunk.Bits) - 1] * Chunk.Rows;
    }
    this.#nextChunks[last >> Chunk.Bits] = this.#freeChunk;
    this.#freeChunk = first >> Chunk.Bits;
  }

  clear(): void {
    if (this.size > 0) this.#occupied.fill(0);
    this.size = this.#chunksUsed = 0;
    this.#freeChunk = NONE;
  }

  #isOccupied(bucket: number): boolean {
    return (this.#occupied[bucket >> 5] & (1 << bucket)) !== 0;
  }

  #takeChunk(): number {
    const chunk = this.#freeChunk;
    if (chunk !== NONE) {
      this.#freeChunk = this.#nextChunks[chunk];
      return chunk;
    }
    if (this.#chunksUsed === this.#nextChunks.length) this.#grow();
    return this.#chunksUsed++;
  }

  #grow(): void {
    this.#nextChunks = lengthened(this.#nextChunks, this.#chunksUsed + 64);
    this.#numbers = lengthened(this.#numbers, 4 * Chunk.Rows * this.#nextChunks.length);
    this.#dueMs = new Float64Array(this.#numbers.buffer);
  }
}

import type { Task } from '../core/environment.js';
import { TimerHeap } from './timer-heap.js';

const TICKS_PER_MS = 8;
/** One per tick, for the next 16 s. */
const BUCKETS = 2 ** 17;
const NONE = -1;

/** Whole nanoseconds. Sums of steps then meet exactly, in whatever order they were added. */
export function toNanosecond(ms: number): number {
  return Math.round(ms * 1e6) / 1e6;
}

function tickOf(ms: number): number {
  return Math.floor(ms * TICKS_PER_MS);
}

/**
 * Every timer of a host or a simulation, in a calendar queue. Equal times fire in the order set.
 *
 * A timer lies in one of three places, by its tick. Up to the tick of the last that fired, it is in the heap `#near`.
 * In the `BUCKETS` ticks from there, it is in its tick's bucket, unsorted. Later than that, it is in the heap `#far`.
 * So a flood's million timers are only ever sorted a few at a time, within the processor's cache.
 */
export class TimerQueue {
  size = 0;
  nextDueMs = Number.POSITIVE_INFINITY;
  #tick = 0;
  #serial = 0;
  readonly #near = new TimerHeap();
  readonly #far = new TimerHeap();
  /** A bit per bucket that holds a timer. */
  readonly #occupied = new Int32Array(BUCKETS / 32);
  /** Per occupied bucket, the first cell of its list. */
  readonly #firstCells = new Int32Array(BUCKETS);

  // A timer's cell is a row in each of these.
  /** Its due time and its serial. */
  #order = new Float64Array(0);
  /** Its slot, and the next cell of its bucket or of the free ones. */
  #numbers = new Int32Array(0);
  /** Its task and its subject. */
  readonly #work: unknown[] = [];
  #cellsUsed = 0;
  #freeCell = NONE;

  add(dueMs: number, task: Task, subject: unknown, slot: number): void {
    const cell = this.#takeCell();
    const serial = this.#serial++;
    this.#order[2 * cell] = dueMs;
    this.#order[2 * cell + 1] = serial;
    this.#numbers[2 * cell] = slot;
    this.#work[2 * cell] = task;
    this.#work[2 * cell + 1] = subject;
    this.size++;
    if (dueMs < this.nextDueMs) this.nextDueMs = dueMs;
    const tick = tickOf(dueMs);
    if (tick <= this.#tick) this.#near.push(dueMs, serial, cell);
    else if (tick - this.#tick >= BUCKETS) this.#far.push(dueMs, serial, cell);
    else {
      const bucket = tick & (BUCKETS - 1);
      this.#numbers[2 * cell + 1] = this.#firstCellOf(bucket);
      this.#firstCells[bucket] = cell;
      this.#occupied[bucket >> 5] |= 1 << bucket;
    }
  }

  /** Removes the earliest timer and runs it. */
  fireNext(): void {
    const near = this.#near;
    if (near.size === 0) this.#advance();
    const cell = near.pop();
    const task = this.#work[2 * cell] as Task;
    const subject = this.#work[2 * cell + 1];
    this.#work[2 * cell] = this.#work[2 * cell + 1] = undefined;
    this.#numbers[2 * cell + 1] = this.#freeCell;
    this.#freeCell = cell;
    this.size--;
    if (near.size > 0) this.nextDueMs = near.firstDueMs;
    else this.#findNextDue();
    task.fire(subject, this.#numbers[2 * cell]);
  }

  clear(): void {
    if (this.size > 0) {
      this.#work.fill(undefined, 0, 2 * this.#cellsUsed);
      this.#occupied.fill(0);
    }
    this.size = this.#near.size = this.#far.size = this.#tick = this.#serial = this.#cellsUsed = 0;
    this.#freeCell = NONE;
    this.nextDueMs = Number.POSITIVE_INFINITY;
  }

  #firstCellOf(bucket: number): number {
    return this.#occupied[bucket >> 5] & (1 << bucket) ? this.#firstCells[bucket] : NONE;
  }

  /** Moves on to the tick of the earliest timer. */
  #advance(): void {
    const tick = tickOf(this.nextDueMs);
    const bucket = tick & (BUCKETS - 1);
    const order = this.#order;
    const far = this.#far;
    this.#tick = tick;
    for (let cell = this.#firstCellOf(bucket); cell !== NONE; cell = this.#numbers[2 * cell + 1]) {
      this.#near.push(order[2 * cell], order[2 * cell + 1], cell);
    }
    this.#occupied[bucket >> 5] &= ~(1 << bucket);
    while (far.size > 0 && tickOf(far.firstDueMs) <= tick) {
      const cell = far.pop();
      this.#near.push(order[2 * cell], order[2 * cell + 1], cell);
    }
  }

  /** With `#near` empty. It does not advance, or a long wait would send all that is set meanwhile to `#near`. */
  #findNextDue(): void {
    let dueMs = this.#far.firstDueMs;
    if (this.size > this.#far.size) {
      const occupied = this.#occupied;
      const from = this.#tick & (BUCKETS - 1);
      let word = from >> 5;
      let bits = occupied[word] & (-1 << from);
      while (bits === 0) {
        word = (word + 1) & (BUCKETS / 32 - 1);
        bits = occupied[word];
      }
      const bucket = 32 * word + 31 - Math.clz32(bits & -bits);
      for (let cell = this.#firstCells[bucket]; cell !== NONE; cell = this.#numbers[2 * cell + 1]) {
        dueMs = Math.min(dueMs, this.#order[2 * cell]);
      }
    }
    this.nextDueMs = dueMs;
  }

  #takeCell(): number {
    const cell = this.#freeCell;
    if (cell !== NONE) {
      this.#freeCell = this.#numbers[2 * cell + 1];
      return cell;
    }
    if (2 * this.#cellsUsed === this.#work.length) this.#grow();
    return this.#cellsUsed++;
  }

  #grow(): void {
    const length = Math.max(128, 2 * this.#work.length);
    const order = new Float64Array(length);
    const numbers = new Int32Array(length);
    order.set(this.#order);
    numbers.set(this.#numbers);
    this.#order = order;
    this.#numbers = numbers;
    while (this.#work.length < length) this.#work.push(undefined);
  }
}

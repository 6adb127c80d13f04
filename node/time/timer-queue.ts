import type { Task } from '../core/environment.js';
import { BUCKETS, TimerBuckets } from './timer-buckets.js';
import { TimerHeap } from './timer-heap.js';
import { TimerWork } from './timer-work.js';

/** The buckets then cover the next 16 s. */
const TICKS_PER_MS = 2;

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
  /** No timer is due before. */
  nextDueMs = Number.POSITIVE_INFINITY;
  #tick = 0;
  readonly #near = new TimerHeap();
  readonly #buckets = new TimerBuckets();
  readonly #far = new TimerHeap();
  readonly #work = new TimerWork();

  add(dueMs: number, task: Task, subject: unknown, slot: number): void {
    const cell = this.#work.hold(task, subject);
    this.size++;
    this.nextDueMs = Math.min(dueMs, this.nextDueMs);
    const tick = tickOf(dueMs);
    if (tick <= this.#tick) this.#near.push(dueMs, cell, slot);
    else if (tick - this.#tick >= BUCKETS) this.#far.push(dueMs, cell, slot);
    else this.#buckets.add(tick & (BUCKETS - 1), dueMs, cell, slot);
  }

  /** Removes the timer that is due at `nextDueMs`, and runs it unless it is moot. */
  fireNext(): void {
    const near = this.#near;
    if (near.size === 0) this.#advance();
    if (near.firstDueMs > this.nextDueMs) {
      this.#findNextDue();
      return;
    }
    const { firstCell: cell, firstSlot: slot } = near;
    const task = this.#work.taskIn(cell);
    const subject = this.#work.subjectIn(cell);
    near.pop();
    this.#work.release(cell);
    this.size--;
    this.#findNextDue();
    task.fire(subject, slot);
  }

  /** For a timer whose tick has come. Asking a whole tick's timers in a row lets their waits on memory overlap. */
  take(dueMs: number, cell: number, slot: number): void {
    const work = this.#work;
    if (work.taskIn(cell).isMoot?.(work.subjectIn(cell), slot)) {
      work.release(cell);
      this.size--;
    } else this.#near.push(dueMs, cell, slot);
  }

  clear(): void {
    for (const part of [this.#near, this.#buckets, this.#far, this.#work]) part.clear();
    this.size = this.#tick = 0;
    this.nextDueMs = Number.POSITIVE_INFINITY;
  }

  /** Moves on to the tick of the earliest timer. Those in `#far` were set before any in the bucket. */
  #advance(): void {
    const far = this.#far;
    this.#tick = tickOf(this.nextDueMs);
    for (; far.size > 0 && tickOf(far.firstDueMs) <= this.#tick; far.pop()) {
      this.take(far.firstDueMs, far.firstCell, far.firstSlot);
    }
    this.#buckets.drain(this.#tick & (BUCKETS - 1), this);
  }

  /** It does not advance, or a long wait would send all that is set meanwhile to `#near`. */
  #findNextDue(): void {
    if (this.#near.size > 0) this.nextDueMs = this.#near.firstDueMs;
    else this.nextDueMs = Math.min(this.#far.firstDueMs, this.#buckets.earliestFrom(this.#tick & (BUCKETS - 1)));
  }
}

import type { Task } from '../core/environment.js';
import { Ring, TimerBuckets } from './timer-buckets.js';
import { TimerHeap } from './timer-heap.js';
import { TimerRun } from './timer-run.js';
import { TimerWork } from './timer-work.js';

/** Whole nanoseconds. Sums of steps then meet exactly, in whatever order they were added. */
export function toNanosecond(ms: number): number {
  // `Math.round` branches, on a bit that cannot be predicted.
  return Math.floor(ms * 1e6 + 0.5) / 1e6;
}

function tickOf(ms: number): number {
  return Math.floor(ms / Ring.TickMs);
}

/**
 * Every timer of a host or a simulation, in a calendar queue. Equal times fire in the order set.
 *
 * A timer for one of the ring's ticks waits in its tick's bucket, unsorted, and a later one in the heap `#far`.
 * When their tick comes they move to `#run`. Those that are set for it after that go to the heap `#near`.
 * So a flood's million timers are only ever sorted a few at a time, within the processor's cache.
 */
export class TimerQueue {
  size = 0;
  /** No timer is due before. */
  nextDueMs = Number.POSITIVE_INFINITY;
  #tick = 0;
  readonly #run = new TimerRun();
  readonly #near = new TimerHeap();
  readonly #buckets = new TimerBuckets();
  readonly #far = new TimerHeap();
  readonly #work = new TimerWork();

  add(dueMs: number, task: Task, subject: unknown, slot: number): void {
    const cell = this.#work.hold(task, subject);
    this.size++;
    if (dueMs < this.nextDueMs) this.nextDueMs = dueMs;
    const tick = tickOf(dueMs);
    if (tick <= this.#tick) this.#near.push(dueMs, cell, slot);
    else if (tick - this.#tick >= Ring.Buckets) this.#far.push(dueMs, cell, slot);
    else this.#buckets.add(tick & (Ring.Buckets - 1), dueMs, cell, slot);
  }

  /** Removes the timer that is due at `nextDueMs`, and runs it unless it was found moot. */
  fireNext(): void {
    const run = this.#run;
    const near = this.#near;
    if (near.size === 0 && run.firstDueMs > this.nextDueMs && !this.#advance()) return;
    let cell = run.firstCell;
    let slot = run.firstSlot;
    if (run.firstDueMs <= near.firstDueMs) run.pop();
    else {
      cell = near.firstCell;
      slot = near.firstSlot;
      near.pop();
    }
    const task = this.#work.taskIn(cell);
    const subject = this.#work.subjectIn(cell);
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
    } else this.#run.add(dueMs, cell, slot);
  }

  clear(): void {
    for (const part of [this.#run, this.#near, this.#buckets, this.#far, this.#work]) part.clear();
    this.size = this.#tick = 0;
    this.nextDueMs = Number.POSITIVE_INFINITY;
  }

  /** Moves on to the tick of the earliest timer. Returns false if that timer was moot. */
  #advance(): boolean {
    const far = this.#far;
    this.#tick = tickOf(this.nextDueMs);
    // These were set before any in the bucket.
    for (; far.size > 0 && tickOf(far.firstDueMs) <= this.#tick; far.pop()) {
      this.take(far.firstDueMs, far.firstCell, far.firstSlot);
    }
    this.#buckets.drain(this.#tick & (Ring.Buckets - 1), this);
    this.#run.sort(this.#tick * Ring.TickMs, Ring.TickMs);
    if (this.#run.firstDueMs === this.nextDueMs) return true;
    this.#findNextDue();
    return false;
  }

  /** It does not advance, or a long wait would send all that is set meanwhile to `#near`. */
  #findNextDue(): void {
    this.nextDueMs = Math.min(this.#run.firstDueMs, this.#near.firstDueMs);
    if (this.nextDueMs < Number.POSITIVE_INFINITY) return;
    this.nextDueMs = Math.min(this.#far.firstDueMs, this.#buckets.earliestFrom(this.#tick & (Ring.Buckets - 1)));
  }
}

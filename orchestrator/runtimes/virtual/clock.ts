import type { Clock, Task } from '../../../node/core/environment.js';
import { TimerQueue, toNanosecond } from '../../../node/time/timer-queue.js';

/**
 * Time that jumps from event to event.
 *
 * At one instant, all timers fire before any message arrives. Nodes that act in the same step therefore choose
 * without knowing of each other's choice, as they do in the paper.
 */
export class VirtualClock implements Clock {
  readonly #timers = new TimerQueue();
  /** Messages on links with latency. */
  readonly #travelling = new TimerQueue();
  /** Messages that arrive at this very instant, as pairs of task and subject. They need no heap. */
  #instant: unknown[] = [];
  #head = 0;
  #tail = 0;
  #nowMs = 0;

  now(): number {
    return this.#nowMs;
  }

  schedule<Subject>(dueMs: number, task: Task<Subject>, subject: Subject, slot: number): void {
    this.#timers.add(Math.max(this.#nowMs, toNanosecond(dueMs)), task, subject, slot);
  }

  deliverAt<Subject>(dueMs: number, task: Task<Subject>, subject: Subject): void {
    this.#travelling.add(toNanosecond(dueMs), task, subject, 0);
  }

  deliverNow<Subject>(task: Task<Subject>, subject: Subject): void {
    this.#instant[this.#tail++] = task;
    this.#instant[this.#tail++] = subject;
  }

  /** Runs the next event. Returns false, and runs none, when none is due by `limitMs`. */
  step(limitMs: number): boolean {
    const timerMs = this.#timers.nextDueMs;
    if (this.#head < this.#tail && timerMs > this.#nowMs) {
      const task = this.#instant[this.#head++] as Task;
      const subject = this.#instant[this.#head++];
      if (this.#head === this.#tail) this.#head = this.#tail = 0;
      task.fire(subject, 0);
      return true;
    }
    const queue = timerMs <= this.#travelling.nextDueMs ? this.#timers : this.#travelling;
    if (queue.size === 0 || queue.nextDueMs > limitMs) return false;
    this.#nowMs = queue.nextDueMs;
    queue.fireNext();
    return true;
  }

  /** Only to a time that no event comes before. */
  advanceTo(timeMs: number): void {
    this.#nowMs = Math.max(this.#nowMs, timeMs);
  }

  reset(): void {
    this.#timers.clear();
    this.#travelling.clear();
    // A young array takes young messages without the collector's bookkeeping.
    this.#instant = [];
    this.#head = this.#tail = this.#nowMs = 0;
  }
}

import type { Task } from '../core/environment.js';

/**
 * The tasks and subjects of timers, each pair in a numbered cell, so that a timer itself is only numbers.
 * Timers that are set in a row with the same pair share a cell, which is free once all of them have released it.
 */
export class TimerWork {
  /** Two places per cell. */
  readonly #pairs: unknown[] = [undefined, undefined];
  /** Per cell in use, how many timers hold it. Per free one, the next that is free, or 0. */
  readonly #counts: number[] = [0];
  /** Cell 0 is never used. */
  #used = 1;
  #free = 0;
  #latest = 0;

  hold(task: Task, subject: unknown): number {
    const pairs = this.#pairs;
    let cell = this.#latest;
    if (pairs[2 * cell] === task && pairs[2 * cell + 1] === subject) {
      this.#counts[cell]++;
      return cell;
    }
    cell = this.#free;
    if (cell === 0) cell = this.#used++;
    else this.#free = this.#counts[cell];
    pairs[2 * cell] = task;
    pairs[2 * cell + 1] = subject;
    this.#counts[cell] = 1;
    this.#latest = cell;
    return cell;
  }

  taskIn(cell: number): Task {
    return this.#pairs[2 * cell] as Task;
  }

  subjectIn(cell: number): unknown {
    return this.#pairs[2 * cell + 1];
  }

  release(cell: number): void {
    if (--this.#counts[cell] > 0) return;
    this.#pairs[2 * cell] = this.#pairs[2 * cell + 1] = undefined;
    this.#counts[cell] = this.#free;
    this.#free = cell;
  }

  clear(): void {
    this.#pairs.fill(undefined, 0, 2 * this.#used);
    this.#used = 1;
    this.#free = this.#latest = 0;
  }
}

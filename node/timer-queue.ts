import type { Task } from './core/environment.js';

const ARITY = 4;

/** Whole nanoseconds. Sums of steps then meet exactly, in whatever order they were added. */
export function toNanosecond(ms: number): number {
  return Math.round(ms * 1e6) / 1e6;
}

/** Every timer of a host or a simulation, in a heap over typed arrays. Equal times fire in the order set. */
export class TimerQueue {
  #size = 0;
  #serial = 0;
  #dueMs = new Float64Array(64);
  /** A timer's place in the arrays below. Those past `#size` are free. */
  #cells = Int32Array.from({ length: 64 }, (_, cell) => cell);
  #serials = new Float64Array(64);
  #slots = new Int32Array(64);
  readonly #tasks: (Task | undefined)[] = new Array(64).fill(undefined);
  readonly #subjects: unknown[] = new Array(64).fill(undefined);

  get size(): number {
    return this.#size;
  }

  get nextDueMs(): number {
    return this.#size > 0 ? this.#dueMs[0] : Number.POSITIVE_INFINITY;
  }

  add(dueMs: number, task: Task, subject: unknown, slot: number): void {
    if (this.#size === this.#cells.length) this.#grow();
    const times = this.#dueMs;
    const cells = this.#cells;
    let place = this.#size++;
    const cell = cells[place];
    this.#serials[cell] = this.#serial++;
    this.#slots[cell] = slot;
    this.#tasks[cell] = task;
    this.#subjects[cell] = subject;
    while (place > 0) {
      const parent = (place - 1) >> 2;
      if (times[parent] <= dueMs) break;
      times[place] = times[parent];
      cells[place] = cells[parent];
      place = parent;
    }
    times[place] = dueMs;
    cells[place] = cell;
  }

  /** Removes the earliest timer and runs it. */
  fireNext(): void {
    const times = this.#dueMs;
    const cells = this.#cells;
    const serials = this.#serials;
    const fired = cells[0];
    const size = --this.#size;
    const lastMs = times[size];
    const last = cells[size];
    let place = 0;
    for (let first = 1; first < size; first = place * ARITY + 1) {
      let best = first;
      let bestMs = times[first];
      const end = Math.min(first + ARITY, size);
      for (let child = first + 1; child < end; child++) {
        const childMs = times[child];
        if (childMs < bestMs || (childMs === bestMs && serials[cells[child]] < serials[cells[best]])) {
          best = child;
          bestMs = childMs;
        }
      }
      if (lastMs < bestMs || (lastMs === bestMs && serials[last] < serials[cells[best]])) break;
      times[place] = bestMs;
      cells[place] = cells[best];
      place = best;
    }
    times[place] = lastMs;
    cells[place] = last;
    cells[size] = fired;
    const task = this.#tasks[fired] as Task;
    const subject = this.#subjects[fired];
    this.#tasks[fired] = undefined;
    this.#subjects[fired] = undefined;
    task.fire(subject, this.#slots[fired]);
  }

  clear(): void {
    for (let place = 0; place < this.#size; place++) {
      this.#tasks[this.#cells[place]] = undefined;
      this.#subjects[this.#cells[place]] = undefined;
    }
    this.#size = 0;
  }

  #grow(): void {
    const old = this.#size;
    const doubled = <Values extends Float64Array | Int32Array>(from: Values, to: Values): Values => {
      to.set(from);
      return to;
    };
    this.#dueMs = doubled(this.#dueMs, new Float64Array(2 * old));
    this.#serials = doubled(this.#serials, new Float64Array(2 * old));
    this.#slots = doubled(this.#slots, new Int32Array(2 * old));
    this.#cells = doubled(this.#cells, new Int32Array(2 * old));
    for (let cell = old; cell < 2 * old; cell++) {
      this.#cells[cell] = cell;
      this.#tasks.push(undefined);
      this.#subjects.push(undefined);
    }
  }
}

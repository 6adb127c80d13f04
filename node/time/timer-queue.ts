import type { Task } from '../core/environment.js';

const ARITY = 4;
const TASK = 0;
const SUBJECT = 1;
const SLOT = 2;
const SERIAL = 3;

/** Whole nanoseconds. Sums of steps then meet exactly, in whatever order they were added. */
export function toNanosecond(ms: number): number {
  return Math.round(ms * 1e6) / 1e6;
}

/** Every timer of a host or a simulation, in a heap over typed arrays. Equal times fire in the order set. */
export class TimerQueue {
  #size = 0;
  #serial = 0;
  /** `Infinity` past `#size`, so that every node of the heap can be read as having all its children. */
  #dueMs = new Float64Array(0);
  /** Where a timer's task, subject, slot and serial lie in `#fields`. Those past `#size` are free. */
  #cells = new Int32Array(0);
  /** Side by side, since a flood's time goes mostly into fetching memory. */
  readonly #fields: unknown[] = [];

  constructor() {
    this.#grow(64);
  }

  get size(): number {
    return this.#size;
  }

  get nextDueMs(): number {
    return this.#dueMs[0];
  }

  add(dueMs: number, task: Task, subject: unknown, slot: number): void {
    if (this.#size === this.#cells.length) this.#grow(2 * this.#size);
    const times = this.#dueMs;
    const cells = this.#cells;
    const fields = this.#fields;
    let place = this.#size++;
    const cell = cells[place];
    fields[cell + TASK] = task;
    fields[cell + SUBJECT] = subject;
    fields[cell + SLOT] = slot;
    fields[cell + SERIAL] = this.#serial++;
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
    const fields = this.#fields;
    const cell = this.#cells[0];
    const task = fields[cell + TASK] as Task;
    const subject = fields[cell + SUBJECT];
    const slot = fields[cell + SLOT] as number;
    fields[cell + TASK] = fields[cell + SUBJECT] = undefined;
    this.#removeFirst();
    task.fire(subject, slot);
  }

  clear(): void {
    for (let place = 0; place < this.#size; place++) {
      const cell = this.#cells[place];
      this.#fields[cell + TASK] = this.#fields[cell + SUBJECT] = undefined;
    }
    this.#dueMs.fill(Number.POSITIVE_INFINITY, 0, this.#size);
    this.#size = this.#serial = 0;
  }

  #removeFirst(): void {
    const times = this.#dueMs;
    const cells = this.#cells;
    const fields = this.#fields as number[];
    const size = --this.#size;
    const freed = cells[0];
    const lastMs = times[size];
    const last = cells[size];
    times[size] = Number.POSITIVE_INFINITY;
    let place = 0;
    for (let first = 1; first < size; first = place * ARITY + 1) {
      // Which child is earliest cannot be predicted, so it is worked out without a branch.
      const left = first + +(times[first + 1] < times[first]);
      const right = first + 2 + +(times[first + 3] < times[first + 2]);
      let best = left + (right - left) * +(times[right] < times[left]);
      const bestMs = times[best];
      const equal = +(times[first + 1] === bestMs) + +(times[first + 2] === bestMs) + +(times[first + 3] === bestMs);
      if (equal > +(best !== first)) best = this.#firstSet(best, Math.min(first + ARITY, size));
      if (lastMs < bestMs || (lastMs === bestMs && fields[last + SERIAL] < fields[cells[best] + SERIAL])) break;
      times[place] = bestMs;
      cells[place] = cells[best];
      place = best;
    }
    if (size > 0) times[place] = lastMs;
    cells[place] = last;
    cells[size] = freed;
  }

  /** Of the places from `first` up to `end` that are due with `first`, the one whose timer was set first. */
  #firstSet(first: number, end: number): number {
    const times = this.#dueMs;
    const cells = this.#cells;
    const fields = this.#fields as number[];
    let best = first;
    for (let place = first + 1; place < end; place++) {
      if (times[place] === times[best] && fields[cells[place] + SERIAL] < fields[cells[best] + SERIAL]) best = place;
    }
    return best;
  }

  #grow(capacity: number): void {
    const times = new Float64Array(capacity + ARITY).fill(Number.POSITIVE_INFINITY);
    const cells = new Int32Array(capacity);
    times.set(this.#dueMs);
    cells.set(this.#cells);
    for (let place = this.#cells.length; place < capacity; place++) {
      cells[place] = this.#fields.length;
      this.#fields.push(undefined, undefined, 0, 0);
    }
    this.#dueMs = times;
    this.#cells = cells;
  }
}

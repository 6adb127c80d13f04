import { lengthened } from '../core/lengthened.js';

/** Past this many moves for each timer, sorting by insertion is given up. */
const MOST_MOVES = 8;

/**
 * The timers of one tick. They are added in the order set, sorted once, and then taken by time, and at equal times in
 * that order.
 */
export class TimerRun {
  /** Of those that are left, once sorted. */
  firstDueMs = Number.POSITIVE_INFINITY;
  firstCell = 0;
  firstSlot = 0;
  #size = 0;
  #taken = 0;
  // Per timer, in the order added.
  #dueMs = new Float64Array(64);
  #cells = new Int32Array(64);
  #slots = new Int32Array(64);
  /** The timers' numbers, by time. */
  #order = new Int32Array(64);
  #binStarts = new Int32Array(65);

  add(dueMs: number, cell: number, slot: number): void {
    if (this.#size === this.#cells.length) this.#grow();
    const timer = this.#size++;
    this.#dueMs[timer] = dueMs;
    this.#cells[timer] = cell;
    this.#slots[timer] = slot;
  }

  /** Every due time lies in the `widthMs` from `startMs`. */
  sort(startMs: number, widthMs: number): void {
    this.#orderByBin(startMs, widthMs);
    if (!this.#sortByInsertion()) this.#sortCrowded();
    this.pop();
  }

  pop(): void {
    if (this.#taken === this.#size) {
      this.clear();
      return;
    }
    const timer = this.#order[this.#taken++];
    this.firstDueMs = this.#dueMs[timer];
    this.firstCell = this.#cells[timer];
    this.firstSlot = this.#slots[timer];
  }

  clear(): void {
    this.#size = this.#taken = 0;
    this.firstDueMs = Number.POSITIVE_INFINITY;
  }

  /** A counting sort into as many bins as timers, which leaves random times nearly sorted. */
  #orderByBin(startMs: number, widthMs: number): void {
    const size = this.#size;
    const dueMs = this.#dueMs;
    const starts = this.#binStarts;
    const binsPerMs = (size - 1) / widthMs;
    for (let bin = 0; bin <= size; bin++) starts[bin] = 0;
    for (let timer = 0; timer < size; timer++) starts[(((dueMs[timer] - startMs) * binsPerMs) | 0) + 1]++;
    for (let bin = 1; bin < size; bin++) starts[bin] += starts[bin - 1];
    for (let timer = 0; timer < size; timer++)
      this.#order[starts[((dueMs[timer] - startMs) * binsPerMs) | 0]++] = timer;
  }

  /** Returns false if it gave up. */
  #sortByInsertion(): boolean {
    const dueMs = this.#dueMs;
    const order = this.#order;
    let movesLeft = MOST_MOVES * this.#size;
    for (let next = 1; next < this.#size && movesLeft >= 0; next++) {
      const timer = order[next];
      let place = next;
      for (; place > 0 && dueMs[order[place - 1]] > dueMs[timer]; place--) order[place] = order[place - 1];
      order[place] = timer;
      movesLeft -= next - place;
    }
    return movesLeft >= 0;
  }

  #sortCrowded(): void {
    const dueMs = this.#dueMs;
    this.#order.subarray(0, this.#size).sort((one, other) => Math.sign(dueMs[one] - dueMs[other]) || one - other);
  }

  #grow(): void {
    const length = 2 * this.#size;
    this.#dueMs = lengthened(this.#dueMs, length);
    this.#cells = lengthened(this.#cells, length);
    this.#slots = lengthened(this.#slots, length);
    this.#order = new Int32Array(length);
    this.#binStarts = new Int32Array(length + 1);
  }
}

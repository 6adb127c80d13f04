import { lengthened } from '../core/lengthened.js';

enum Row {
  Due,
  Serial,
  Cell,
  Slot,
  Length,
}

/** Timers in a binary heap. No row comes before its parent, by time and then by the order of their pushes. */
export class TimerHeap {
  size = 0;
  /** Kept in a field, since a getter would allocate the number at every event. */
  firstDueMs = Number.POSITIVE_INFINITY;
  #pushes = 0;
  #rows = new Float64Array(64 * Row.Length);

  get firstCell(): number {
    return this.#rows[Row.Cell] | 0;
  }

  get firstSlot(): number {
    return this.#rows[Row.Slot] | 0;
  }

  push(dueMs: number, cell: number, slot: number): void {
    if (this.size * Row.Length === this.#rows.length) this.#rows = lengthened(this.#rows, this.#rows.length + 1);
    const rows = this.#rows;
    let place = this.size++;
    while (place > 0) {
      const parent = (place - 1) >> 1;
      const at = parent * Row.Length;
      if (rows[at + Row.Due] <= dueMs) break;
      copyRow(rows, at, place * Row.Length);
      place = parent;
    }
    rows[place * Row.Length + Row.Due] = dueMs;
    rows[place * Row.Length + Row.Serial] = this.#pushes++;
    rows[place * Row.Length + Row.Cell] = cell;
    rows[place * Row.Length + Row.Slot] = slot;
    this.firstDueMs = rows[Row.Due];
  }

  pop(): void {
    const rows = this.#rows;
    const last = --this.size * Row.Length;
    let at = 0;
    for (let child = Row.Length; child < last; child = 2 * at + Row.Length) {
      // Which child is earlier cannot be predicted, so it is added and not branched on. The last row is still there.
      child += Row.Length * comesBefore(rows, child + Row.Length, child);
      if (comesBefore(rows, child, last) === 0) break;
      copyRow(rows, child, at);
      at = child;
    }
    copyRow(rows, last, at);
    this.firstDueMs = last === 0 ? Number.POSITIVE_INFINITY : rows[Row.Due];
  }

  clear(): void {
    this.size = this.#pushes = 0;
    this.firstDueMs = Number.POSITIVE_INFINITY;
  }
}

/** 1 or 0. */
function comesBefore(rows: Float64Array, one: number, other: number): number {
  if (rows[one + Row.Due] === rows[other + Row.Due]) return +(rows[one + Row.Serial] < rows[other + Row.Serial]);
  return +(rows[one + Row.Due] < rows[other + Row.Due]);
}

function copyRow(rows: Float64Array, from: number, to: number): void {
  rows[to + Row.Due] = rows[from + Row.Due];
  rows[to + Row.Serial] = rows[from + Row.Serial];
  rows[to + Row.Cell] = rows[from + Row.Cell];
  rows[to + Row.Slot] = rows[from + Row.Slot];
}

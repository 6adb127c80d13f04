const DUE = 0;
const SERIAL = 1;
const CELL = 2;
const ROW = 3;

/** Timers in a binary heap, each known by its cell. No row comes before its parent, by time and then by serial. */
export class TimerHeap {
  size = 0;
  #rows = new Float64Array(64 * ROW);

  get firstDueMs(): number {
    return this.size === 0 ? Number.POSITIVE_INFINITY : this.#rows[DUE];
  }

  push(dueMs: number, serial: number, cell: number): void {
    if (this.size * ROW === this.#rows.length) this.#grow();
    const rows = this.#rows;
    let place = this.size++;
    while (place > 0) {
      const parent = (place - 1) >> 1;
      const at = parent * ROW;
      if (rows[at + DUE] < dueMs || (rows[at + DUE] === dueMs && rows[at + SERIAL] < serial)) break;
      copyRow(rows, at, place * ROW);
      place = parent;
    }
    rows[place * ROW + DUE] = dueMs;
    rows[place * ROW + SERIAL] = serial;
    rows[place * ROW + CELL] = cell;
  }

  /** Removes the first timer, and returns its cell. */
  pop(): number {
    const rows = this.#rows;
    const cell = rows[CELL] | 0;
    const last = --this.size * ROW;
    let at = 0;
    for (let child = ROW; child < last; child = 2 * at + ROW) {
      // Which child is earlier cannot be predicted, so it is added and not branched on. The last row is still there.
      child += ROW * comesBefore(rows, child + ROW, child);
      if (comesBefore(rows, child, last) === 0) break;
      copyRow(rows, child, at);
      at = child;
    }
    copyRow(rows, last, at);
    return cell;
  }

  #grow(): void {
    const rows = new Float64Array(2 * this.#rows.length);
    rows.set(this.#rows);
    this.#rows = rows;
  }
}

/** 1 or 0. */
function comesBefore(rows: Float64Array, one: number, other: number): number {
  if (rows[one + DUE] === rows[other + DUE]) return +(rows[one + SERIAL] < rows[other + SERIAL]);
  return +(rows[one + DUE] < rows[other + DUE]);
}

function copyRow(rows: Float64Array, from: number, to: number): void {
  rows[to + DUE] = rows[from + DUE];
  rows[to + SERIAL] = rows[from + SERIAL];
  rows[to + CELL] = rows[from + CELL];
}

const DUE = 0;
const SERIAL = 1;
const CELL = 2;
const SLOT = 3;
const ROW = 4;

/** Timers in a binary heap. No row comes before its parent, by time and then by the order of their pushes. */
export class TimerHeap {
  size = 0;
  #pushes = 0;
  #rows = new Float64Array(64 * ROW);

  get firstDueMs(): number {
    return this.size === 0 ? Number.POSITIVE_INFINITY : this.#rows[DUE];
  }

  get firstCell(): number {
    return this.#rows[CELL] | 0;
  }

  get firstSlot(): number {
    return this.#rows[SLOT] | 0;
  }

  push(dueMs: number, cell: number, slot: number): void {
    if (this.size * ROW === this.#rows.length) this.#grow();
    const rows = this.#rows;
    let place = this.size++;
    while (place > 0) {
      const parent = (place - 1) >> 1;
      const at = parent * ROW;
      if (rows[at + DUE] <= dueMs) break;
      copyRow(rows, at, place * ROW);
      place = parent;
    }
    rows[place * ROW + DUE] = dueMs;
    rows[place * ROW + SERIAL] = this.#pushes++;
    rows[place * ROW + CELL] = cell;
    rows[place * ROW + SLOT] = slot;
  }

  pop(): void {
    const rows = this.#rows;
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
  }

  clear(): void {
    this.size = this.#pushes = 0;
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
  rows[to + SLOT] = rows[from + SLOT];
}

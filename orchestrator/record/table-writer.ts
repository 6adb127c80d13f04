import { closeSync, ftruncateSync, openSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { TABLES, type TableName } from './format.js';

enum Byte {
  LineEnd = 10,
  Comma = 44,
  Point = 46,
  Zero = 48,
}

/** A number takes no more with its comma. */
const NUMBER_BYTES = 32;

/** One CSV file that grows a cell at a time, and can go back to its last commit. */
export class TableWriter {
  readonly path: string;
  /** Those that are not on disk yet. */
  pendingBytes = 0;
  #pending = Buffer.allocUnsafe(2 ** 16);
  /** Per column. A cell that is given for an omitted one is dropped. */
  readonly #isOmitted: readonly boolean[];
  #column = 0;
  readonly #file: number;
  #writtenBytes = 0;
  #committedBytes = 0;

  constructor(directory: string, name: TableName, omitted: readonly string[]) {
    this.path = join(directory, `${name}.csv`);
    this.#file = openSync(this.path, 'wx');
    this.#isOmitted = TABLES[name].map((column) => omitted.includes(column));
    for (const column of TABLES[name]) this.text(column);
    this.endRow();
  }

  text(cell: string): this {
    if (this.#isOmitted[this.#column++]) return this;
    const bytes = this.#withRoomFor(3 * cell.length + 1);
    let place = 0;
    // For a short word in ASCII, a loop is faster than `write`.
    for (; place < cell.length && cell.charCodeAt(place) < 128; place++)
      bytes[this.pendingBytes++] = cell.charCodeAt(place);
    if (place < cell.length) this.pendingBytes += bytes.write(cell.slice(place), this.pendingBytes);
    bytes[this.pendingBytes++] = Byte.Comma;
    return this;
  }

  /** As pandas writes it: `inf` for infinity, and nothing for a missing one, which is `NaN` or a number below 0. */
  number(value: number): this {
    if (!(value >= 0)) return this.text('');
    const whole = Math.floor(value);
    let millionths = Math.round((value - whole) * 1e6);
    // Nearly all are counts or whole nanoseconds, whose digits come several times faster than from `String`.
    if (whole >= 1e9 || (whole * 1e6 + millionths) / 1e6 !== value)
      return this.text(value === Number.POSITIVE_INFINITY ? 'inf' : String(value));
    if (this.#isOmitted[this.#column++]) return this;
    const bytes = this.#withRoomFor(NUMBER_BYTES);
    let digits = 1;
    for (let power = 10; power <= whole; power *= 10) digits++;
    this.#writeDigits(whole | 0, digits);
    if (millionths > 0) {
      bytes[this.pendingBytes++] = Byte.Point;
      for (digits = 6, millionths |= 0; millionths % 10 === 0; digits--) millionths = (millionths / 10) | 0;
      this.#writeDigits(millionths, digits);
    }
    bytes[this.pendingBytes++] = Byte.Comma;
    return this;
  }

  /** Columns that were given no cell are left empty. */
  endRow(): void {
    while (this.#column < this.#isOmitted.length) this.text('');
    this.#pending[this.pendingBytes - 1] = Byte.LineEnd;
    this.#column = 0;
  }

  write(): void {
    const bytes = this.#pending.subarray(0, this.pendingBytes);
    this.pendingBytes = 0;
    writeFileSync(this.#file, bytes);
    this.#writtenBytes += bytes.length;
  }

  commit(): void {
    this.#committedBytes = this.#writtenBytes;
  }

  /** Cuts off what a failed write left. */
  close(): void {
    try {
      ftruncateSync(this.#file, this.#committedBytes);
    } catch {
      // Readers ignore rows past the last commit anyway.
    }
    closeSync(this.#file);
  }

  #writeDigits(value: number, digits: number): void {
    const bytes = this.#pending;
    for (let at = this.pendingBytes + digits - 1, rest = value; at >= this.pendingBytes; at--, rest = (rest / 10) | 0)
      bytes[at] = Byte.Zero + (rest % 10);
    this.pendingBytes += digits;
  }

  #withRoomFor(bytes: number): Buffer {
    const needed = this.pendingBytes + bytes;
    if (needed > this.#pending.length) this.#pending = Buffer.concat([this.#pending], 2 * needed);
    return this.#pending;
  }
}

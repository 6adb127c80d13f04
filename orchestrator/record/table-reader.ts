import { closeSync, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { readTextVerbatim } from '../../topologies/text.js';
import { InputError, messageOf } from '../support/errors.js';
import { fileProblem, printable, quoted } from '../support/wording.js';
import { columnsOf, type Layout, omittedFrom, type TableName } from './format.js';

const CHUNK_BYTES = 2 ** 16;
/** The largest message, in hex. */
const MAX_ROW_LETTERS = 2 ** 23;
/** With no more digits than these, a decimal is the quotient of two exact numbers, and so is rounded correctly. */
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Float64Array.from({ length: EXACT_DIGITS }, (_, power) => Number(`1e${power}`));
const OMITTED = -1;
/** As its bytes read in Latin-1. */
const BYTE_ORDER_MARK = /^\xef\xbb\xbf/;

enum Letter {
  Tab = 9,
  Return = 13,
  Space = 32,
  Comma = 44,
  Point = 46,
  Zero = 48,
}

const isSpace = (letter: number): boolean =>
  letter === Letter.Space || letter === Letter.Return || letter === Letter.Tab;

export function damaged(path: string, problem: string): InputError {
  return new InputError(
    `The record is damaged: ${printable(path)} ${problem}. ` +
      'A spreadsheet or an editor may have saved over it. Restore it from a copy, or repeat the run.',
  );
}

/** One of the two files that hold text and not just numbers. */
export async function readWhole(path: string, maxBytes: number): Promise<string> {
  const { text, notices } = await readTextVerbatim(path, maxBytes).catch((error: unknown) => {
    throw new InputError(messageOf(error));
  });
  if (notices.length > 0) throw damaged(path, 'is in a code page, where Earshot wrote UTF-8');
  return text;
}

export function checkHeader(path: string, columns: readonly string[], header: string): void {
  if (header.toLowerCase() === columns.join()) return;
  if (header.includes('\0')) throw damaged(path, 'is in UTF-16 or is not text, where Earshot wrote UTF-8');
  throw damaged(path, `starts with ${quoted(header)}, where its header ${columns.join()} should be`);
}

/** Reads a table of numbers row by row. They hold no quotes, and a general CSV parser takes ten times as long. */
export class TableReader {
  readonly #path: string;
  readonly #columns: readonly string[];
  readonly #file: number;
  readonly #chunk = Buffer.allocUnsafe(CHUNK_BYTES);
  /** The columns that the file has, in its order. */
  readonly #present: readonly number[];
  /** What has been read. The present line lies from `#lineStart` to `#lineEnd`, and the next begins at `#rest`. */
  #text = '';
  #lineStart = 0;
  #lineEnd = 0;
  #rest = 0;
  #lineNumber = 0;
  // Per column: where its cell lies in the text, and its value if it is a plain decimal. An omitted one stays empty.
  readonly #starts: Int32Array;
  readonly #ends: Int32Array;
  readonly #values: Float64Array;

  constructor(directory: string, name: TableName, layout: Layout) {
    this.#path = join(directory, `${name}.csv`);
    const columns = columnsOf(name, layout.format);
    const header = columns.filter((column) => !omittedFrom(name, layout).includes(column));
    this.#columns = columns;
    this.#present = header.map((column) => columns.indexOf(column));
    this.#starts = new Int32Array(columns.length).fill(OMITTED);
    this.#ends = new Int32Array(columns.length).fill(OMITTED);
    this.#values = new Float64Array(columns.length).fill(Number.NaN);
    this.#file = this.#guarded(() => openSync(this.#path, 'r'));
    try {
      const line = this.#findLine() ? this.#line() : this.#text.slice(this.#rest);
      checkHeader(this.#path, header, line.replace(BYTE_ORDER_MARK, ''));
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Moves to the next row. False at the end, where a row with no line end is torn and does not count. */
  next(): boolean {
    if (!this.#findLine()) return false;
    const present = this.#present;
    const end = this.#lineEnd;
    let cells = 0;
    let at = this.#lineStart;
    while (cells < present.length && at <= end) at = this.#readCell(present[cells++], at, end) + 1;
    if (cells === present.length && at > end) return true;
    throw this.fault(`has ${this.#line().split(',').length} cells where ${present.length} belong`);
  }

  /** Moves to the next row, which must be there. */
  advance(): void {
    if (!this.next())
      throw damaged(
        this.#path,
        `ends too soon, ${this.#rest < this.#text.length ? 'within' : 'before'} line ${this.#lineNumber + 1}`,
      );
  }

  /** Moves to the next row, which must be one of this transaction's. */
  advanceWithin(tx: number): void {
    this.advance();
    if (this.number(0) !== tx) throw this.fault(`should be about transaction ${tx}`);
  }

  get width(): number {
    return this.#columns.length;
  }

  has(column: number): boolean {
    return this.#starts[column] !== OMITTED;
  }

  text(column: number): string {
    return this.#isEmpty(column) ? '' : this.#text.slice(this.#starts[column], this.#ends[column]);
  }

  /** A finite number, 0 or more. `empty` stands for an empty cell, where one is allowed. */
  number(column: number, empty?: number): number {
    if (this.#values[column] >= 0) return this.#values[column];
    if (empty !== undefined && this.#isEmpty(column)) return empty;
    const value = Number(this.text(column));
    if (value >= 0 && value < Number.POSITIVE_INFINITY && this.text(column).trim() !== '') return value;
    throw this.badCell(column);
  }

  /** A whole number below `limit`. */
  index(column: number, limit: number, empty?: number): number {
    const value = this.number(column, empty);
    if (Number.isInteger(value) && value < limit) return value;
    throw this.badCell(column);
  }

  /** The place of the cell's word in `words`. */
  among(column: number, words: readonly string[]): number {
    const cell = this.text(column);
    const place = words.indexOf(words.includes(cell) ? cell : cell.toLowerCase());
    if (place < 0) throw this.badCell(column);
    return place;
  }

  badCell(column: number): InputError {
    return this.fault(`has ${quoted(this.text(column))} for ${this.#columns[column]}`);
  }

  fault(problem: string): InputError {
    return damaged(this.#path, `line ${this.#lineNumber} ${problem}`);
  }

  close(): void {
    closeSync(this.#file);
  }

  #isEmpty(column: number): boolean {
    return this.#starts[column] === this.#ends[column];
  }

  /** Returns where the cell ends. */
  #readCell(column: number, start: number, lineEnd: number): number {
    const text = this.#text;
    let at = start;
    let digits = 0;
    let point = -1;
    for (; at < lineEnd; at++) {
      const letter = text.charCodeAt(at);
      if (letter === Letter.Comma) break;
      if (letter >= Letter.Zero && letter <= Letter.Zero + 9) digits = 10 * digits + (letter - Letter.Zero);
      else if (letter === Letter.Point && point < 0 && at > start) point = at;
      else digits = Number.NaN;
    }
    this.#starts[column] = start;
    this.#ends[column] = at;
    const isExact = at > start && at - start <= EXACT_DIGITS;
    this.#values[column] = isExact ? digits / POWERS_OF_TEN[point < 0 ? 0 : at - point - 1] : Number.NaN;
    return at;
  }

  #line(): string {
    return this.#text.slice(this.#lineStart, this.#lineEnd);
  }

  /** Moves to the next line that is not blank, and leaves out the space at its end. */
  #findLine(): boolean {
    for (;;) {
      let end = this.#text.indexOf('\n', this.#rest);
      if (end < 0) {
        if (this.#readMore()) continue;
        return false;
      }
      this.#lineStart = this.#rest;
      this.#rest = end + 1;
      this.#lineNumber++;
      while (end > this.#lineStart && isSpace(this.#text.charCodeAt(end - 1))) end--;
      this.#lineEnd = end;
      if (end > this.#lineStart) return true;
    }
  }

  #readMore(): boolean {
    if (this.#text.length - this.#rest > MAX_ROW_LETTERS) throw damaged(this.#path, 'has a line without end');
    const length = this.#guarded(() => readSync(this.#file, this.#chunk));
    // `join` makes one flat string, whose letters are faster to read than those of a sum.
    this.#text = [this.#text.slice(this.#rest), this.#chunk.toString('latin1', 0, length)].join('');
    this.#rest = 0;
    return length > 0;
  }

  #guarded(read: () => number): number {
    try {
      return read();
    } catch (error) {
      throw new InputError(`Cannot read the record's ${printable(this.#path)}: ${fileProblem(error)}`);
    }
  }
}

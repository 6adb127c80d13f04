import { closeSync, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { readTextVerbatim } from '../../topologies/text.js';
import { InputError, messageOf } from '../support/errors.js';
import { fileProblem, printable, quoted } from '../support/wording.js';
import { columnsOf, FORMAT, type TableName } from './format.js';

const CHUNK_BYTES = 2 ** 16;
/** The largest message, in hex. */
const MAX_ROW_LETTERS = 2 ** 23;
/** As its bytes read in Latin-1. */
const BYTE_ORDER_MARK = /^\xef\xbb\xbf/;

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
  #lines: string[] = [];
  #nextLine = 0;
  #lineNumber = 0;
  /** What follows the last line end. */
  #rest = '';
  #cells: string[] = [];

  constructor(directory: string, name: TableName, format = FORMAT) {
    this.#path = join(directory, `${name}.csv`);
    this.#columns = columnsOf(name, format);
    this.#file = this.#guarded(() => openSync(this.#path, 'r'));
    try {
      checkHeader(this.#path, this.#columns, (this.#line() ?? this.#rest).replace(BYTE_ORDER_MARK, ''));
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Moves to the next row. False at the end, where a row with no line end is torn and does not count. */
  next(): boolean {
    const line = this.#line();
    if (line === undefined) return false;
    this.#cells = line.split(',');
    if (this.#cells.length === this.#columns.length) return true;
    throw this.fault(`has ${this.#cells.length} cells where ${this.#columns.length} belong`);
  }

  /** Moves to the next row, which must be there. */
  advance(): void {
    if (!this.next())
      throw damaged(this.#path, `ends too soon, ${this.#rest ? 'within' : 'before'} line ${this.#lineNumber + 1}`);
  }

  /** Moves to the next row, which must be one of this transaction's. */
  advanceWithin(tx: number): void {
    this.advance();
    if (this.number(0) !== tx) throw this.fault(`should be about transaction ${tx}`);
  }

  get width(): number {
    return this.#columns.length;
  }

  text(column: number): string {
    return this.#cells[column];
  }

  /** A finite number, 0 or more. `empty` stands for an empty cell, where one is allowed. */
  number(column: number, empty?: number): number {
    const cell = this.#cells[column];
    if (cell === '' && empty !== undefined) return empty;
    const value = Number(cell);
    if (value < Number.POSITIVE_INFINITY && (value > 0 || (value === 0 && cell.trim() !== ''))) return value;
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
    const place = words.indexOf(this.#cells[column].toLowerCase());
    if (place < 0) throw this.badCell(column);
    return place;
  }

  badCell(column: number): InputError {
    return this.fault(`has ${quoted(this.#cells[column])} for ${this.#columns[column]}`);
  }

  fault(problem: string): InputError {
    return damaged(this.#path, `line ${this.#lineNumber} ${problem}`);
  }

  close(): void {
    closeSync(this.#file);
  }

  #line(): string | undefined {
    for (;;) {
      while (this.#nextLine < this.#lines.length) {
        const line = this.#lines[this.#nextLine++].trimEnd();
        this.#lineNumber++;
        if (line !== '') return line;
      }
      const length = this.#guarded(() => readSync(this.#file, this.#chunk));
      if (length === 0) return undefined;
      this.#lines = (this.#rest + this.#chunk.toString('latin1', 0, length)).split('\n');
      this.#nextLine = 0;
      this.#rest = this.#lines.pop() as string;
      if (this.#rest.length > MAX_ROW_LETTERS) throw damaged(this.#path, 'has a line without end');
    }
  }

  #guarded(read: () => number): number {
    try {
      return read();
    } catch (error) {
      throw new InputError(`Cannot read the record's ${printable(this.#path)}: ${fileProblem(error)}`);
    }
  }
}

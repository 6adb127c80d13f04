import { closeSync, ftruncateSync, openSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { TABLES, type TableName } from './format.js';

/** One CSV file that grows, and can go back to its last commit. */
export class TableWriter {
  readonly path: string;
  /** Rows that are not on disk yet, each with its line end. */
  pending: string;
  readonly #file: number;
  #writtenBytes = 0;
  #committedBytes = 0;

  constructor(directory: string, name: TableName) {
    this.path = join(directory, `${name}.csv`);
    this.#file = openSync(this.path, 'wx');
    this.pending = `${TABLES[name].join()}\n`;
  }

  write(): void {
    const bytes = Buffer.from(this.pending);
    this.pending = '';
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
}

import { join } from 'node:path';
import { claimDirectory } from '../../record/directory.js';

/** The demo's folder, which holds a record for each round. */
export class Shelf {
  readonly records: string[] = [];
  #directory: string | undefined;

  /** A folder that was asked for is claimed at once, so that a bad one is refused before the talk. */
  constructor(out: string | undefined) {
    this.#directory = out === undefined ? undefined : claimDirectory(out, 'demo');
  }

  nextRecord(policy: string): string {
    this.#directory ??= claimDirectory(undefined, 'demo');
    const name = policy.replace(/[^\w.+]+/g, '-').slice(0, 40);
    const path = join(this.#directory, `${this.records.length + 1}-${name}`);
    this.records.push(path);
    return path;
  }
}

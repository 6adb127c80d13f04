import { existsSync, mkdirSync, readdirSync, rmdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../support/errors.js';
import { makeFolder } from '../support/files.js';
import { fileProblem, printable } from '../support/wording.js';

/** Makes the folder for a result: `out`, which must be new or empty, or else a new `runs/TIME-NAME`. */
export function claimDirectory(out: string | undefined, name: string): string {
  try {
    return out === undefined ? claimNew(name) : claimGiven(out);
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError(
      `Cannot make the folder ${printable(out ?? 'runs')}: ${fileProblem(error)} --out names another.`,
    );
  }
}

/** Removes an emptied `runs/TIME-NAME`, and `runs` with it if nothing else is there. */
export function releaseDirectory(directory: string): void {
  rmdirSync(directory);
  if (readdirSync('runs').length === 0) rmdirSync('runs');
}

function claimGiven(out: string): string {
  if (existsSync(out) && !(statSync(out).isDirectory() && readdirSync(out).length === 0)) throw taken(out);
  makeFolder(out);
  return out;
}

export function taken(out: string): InputError {
  return new InputError(
    `${printable(out)} is in use, and a record is never overwritten. Give --out a new or empty folder.`,
  );
}

function claimNew(name: string): string {
  const now = new Date();
  const local = new Date(now.getTime() - now.getTimezoneOffset() * 60_000).toISOString();
  const time = local.slice(0, 19).replace(/[-:]/g, '').replace('T', '-');
  const stem = join('runs', `${time}-${name.replace(/[^\w.+]+/g, '-').slice(0, 40)}`);
  makeFolder('runs');
  for (let attempt = 1; ; attempt++) {
    const directory = attempt === 1 ? stem : `${stem}-${attempt}`;
    try {
      mkdirSync(directory);
      return directory;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
    }
  }
}

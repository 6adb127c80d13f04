import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { MANIFEST } from './format.js';

/** The records that a demo left in its folder, in the order in which they were made. None for any other path. */
export function recordsIn(folder: string): string[] {
  const isRecord = (path: string): boolean => existsSync(join(path, MANIFEST));
  if (!existsSync(folder) || !statSync(folder).isDirectory() || isRecord(folder)) return [];
  return readdirSync(folder)
    .filter((name) => /^\d{1,6}-/.test(name))
    .sort((a, b) => Number.parseInt(a, 10) - Number.parseInt(b, 10))
    .map((name) => join(folder, name))
    .filter(isRecord);
}

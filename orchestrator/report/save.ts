import { randomUUID } from 'node:crypto';
import { rename, rm, writeFile } from 'node:fs/promises';
import { fileProblem } from '../../topologies/file-errors.js';
import { printable } from '../../topologies/wording.js';
import { RunError } from '../errors.js';

/** Renames a finished file into place: a failed write keeps the old one, and a link at `path` is not followed. */
export async function save(path: string, text: string): Promise<void> {
  const partial = `${path}.${randomUUID()}.partial`;
  try {
    await writeFile(partial, text);
    await rename(partial, path);
  } catch (error) {
    await rm(partial, { force: true }).catch(() => {});
    throw new RunError(`Cannot write ${printable(path)}: ${fileProblem(error)}`);
  }
}

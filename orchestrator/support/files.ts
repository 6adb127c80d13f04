import { existsSync, mkdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { replaceFile } from '../../topologies/replace-file.js';
import { RunError } from './errors.js';
import { once } from './once.js';
import { fileProblem, printable } from './wording.js';

function findPackageRoot(): string {
  let folder = dirname(fileURLToPath(import.meta.url));
  while (!existsSync(join(folder, 'package.json')) && folder !== dirname(folder)) folder = dirname(folder);
  return folder;
}

/** The same from the source, from `dist` and from an installed package. */
export const PACKAGE_ROOT: string = findPackageRoot();

export function builtFile(name: string): string {
  return join(PACKAGE_ROOT, 'dist', name);
}

/** Makes a folder and those above it. Node's `recursive` would report a read-only disk as a missing path. */
export function makeFolder(path: string): void {
  if (dirname(path) !== path && !existsSync(dirname(path))) makeFolder(dirname(path));
  try {
    mkdirSync(path);
  } catch (error) {
    if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) throw error;
  }
}

export async function save(path: string, text: string): Promise<void> {
  try {
    await replaceFile(path, text);
  } catch (error) {
    throw new RunError(`Cannot write ${printable(path)}: ${fileProblem(error)}`);
  }
}

export function packageVersion(): string {
  return JSON.parse(readFileSync(join(PACKAGE_ROOT, 'package.json'), 'utf8')).version;
}

/** A hash of the source that was built. An edited checkout keeps its version, and gets another of these. */
export const buildId: () => string = once(() => readFileSync(builtFile('build-id'), 'utf8'));

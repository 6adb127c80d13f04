import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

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

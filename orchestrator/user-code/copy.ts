import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, extname, join, posix } from 'node:path';
import { InputError } from '../support/errors.js';
import { PACKAGE_ROOT } from '../support/files.js';
import { fileProblem, printable } from '../support/wording.js';

/** The package ships these folders as source. */
const FOLDERS = { policy: 'node/policies', adversary: 'supernode/adversaries' };
const RELATIVE_IMPORT = /(?<=\bfrom )'(\.[^']+)\.js'/g;

const nameLine = (name: string): string => `\n  name: '${name}',\n`;

/**
 * Writes an editable copy of a built-in, named after `path`, and the files that it imports into a folder beside
 * it. Returns what it wrote, the main file first. Nothing is overwritten.
 */
export function copyBuiltIn(builtIn: string, path: string, noun: keyof typeof FOLDERS = 'policy'): string[] {
  const folder = join(PACKAGE_ROOT, FOLDERS[noun]);
  const sourceOf = (file: string): string => readFileSync(join(folder, file), 'utf8');
  if (!['.ts', '.mts'].includes(extname(path))) {
    throw new InputError(`The copy is TypeScript, so end its name in .ts, which ${printable(path)} does not.`);
  }
  // It stands inside quotes, and in specs.
  const name = basename(path, extname(path)).replace(/[^\p{L}\d.+_-]+/gu, '-');
  const helpers = `${name}-helpers`;
  const entry = readdirSync(folder).find(
    (file) => file.endsWith('.ts') && sourceOf(file).includes(nameLine(builtIn)),
  ) as string;
  const placeOf = (file: string): string => (file === entry ? basename(path) : posix.join(helpers, file));

  const copies = new Map<string, string>();
  const files = new Set([entry]);
  for (const file of files) {
    const text = sourceOf(file).replace(RELATIVE_IMPORT, (_, target: string) => {
      const imported = `${posix.join(posix.dirname(file), target)}.ts`;
      if (imported === 'api.ts') return "'earshot'";
      files.add(imported);
      const way = posix.relative(posix.dirname(placeOf(file)), placeOf(imported)).replace(/ts$/, 'js');
      return `'${way.startsWith('../') ? way : `./${way}`}'`;
    });
    const named = file === entry ? text.replace(nameLine(builtIn), nameLine(name)) : text;
    copies.set(join(dirname(path), placeOf(file)), named);
  }
  writeAll(copies);
  return [...copies.keys()];
}

/** All of them, or none. */
function writeAll(copies: ReadonlyMap<string, string>): void {
  const taken = [...copies.keys()].find((path) => existsSync(path));
  if (taken) throw new InputError(`${printable(taken)} exists already, and is never overwritten. Choose another name.`);
  const begun: string[] = [];
  for (const [path, text] of copies) {
    try {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, '', { flag: 'wx' });
      begun.push(path);
      writeFileSync(path, text);
    } catch (error) {
      for (const written of begun) rmSync(written, { force: true });
      throw new InputError(`Cannot write ${printable(path)}: ${fileProblem(error)}`);
    }
  }
}

import { readFile, realpath, stat } from 'node:fs/promises';
import { isBuiltin } from 'node:module';
import { basename, dirname, extname, join, relative, sep } from 'node:path';
import { type BuildFailure, build, type Loader, type Plugin } from 'esbuild';
import { sha256 } from '../support/sealed.js';

const ENTRY_EXTENSIONS = ['.ts', '.mts', '.js', '.mjs'];
const LOADERS: Readonly<Record<string, Loader>> = { '.ts': 'ts', '.mts': 'ts', '.cts': 'ts', '.json': 'json' };

/** What differs between a policy's file and an estimator's. */
export interface FileKind {
  readonly noun: string;
  readonly format: 'esm' | 'cjs';
  error(message: string): Error;
  /** Present if the file may not import Node's own modules. */
  objectionToModule?(name: string): string;
}

interface SourceFile {
  /** Relative to the entry's folder. */
  readonly path: string;
  readonly text: string;
  readonly sha256: string;
}

/** A user's file with all that it imports, but for 'earshot' and Node's modules. */
export interface Bundle {
  readonly code: string;
  /** Its sources are relative to the file's folder. */
  readonly sourceMap: string;
  /** The entry's own hash when it imports no file, and otherwise one over every file's path and hash. */
  readonly sha256: string;
  /** The entry, then what it imports in order of path. */
  readonly files: SourceFile[];
}

async function locate(path: string, { noun, error }: FileKind): Promise<string> {
  const found = await stat(path).catch(() => undefined);
  if (!found) throw error(`${path}: There is no such ${noun} file.`);
  if (!found.isFile() || !ENTRY_EXTENSIONS.includes(extname(path))) {
    throw error(`${path}: The ${noun} must be a file that ends in ${ENTRY_EXTENSIONS.join(', ')}.`);
  }
  return realpath(path);
}

/** Reads each file once, so that the recorded text is the text that was compiled. */
function sources(folder: string, files: SourceFile[], { objectionToModule }: FileKind): Plugin {
  return {
    name: 'user-sources',
    setup(bundler) {
      bundler.onResolve({ filter: /^[^./]/ }, ({ path }) => {
        if (path === 'earshot') return { path, external: true };
        return objectionToModule && isBuiltin(path) ? { errors: [{ text: objectionToModule(path) }] } : undefined;
      });
      bundler.onLoad({ filter: /./ }, async ({ path }) => {
        const contents = await readFile(path);
        const portablePath = relative(folder, path).replaceAll(sep, '/');
        files.push({ path: portablePath, text: contents.toString(), sha256: sha256(contents) });
        return { contents, loader: LOADERS[extname(path)] ?? 'js' };
      });
    },
  };
}

/** None of the file's code runs. */
export async function bundleFile(path: string, kind: FileKind): Promise<Bundle> {
  const entry = await locate(path, kind);
  const folder = dirname(entry);
  const files: SourceFile[] = [];
  const { outputFiles } = await build({
    entryPoints: [entry],
    absWorkingDir: folder,
    // Never written. It makes the map's sources relative to the folder.
    outfile: join(folder, 'compiled.js'),
    write: false,
    bundle: true,
    format: kind.format,
    platform: 'node',
    target: 'node20',
    sourcemap: 'external',
    sourcesContent: false,
    // A tsconfig.json that happens to lie above the file must not change what it means.
    tsconfigRaw: {},
    logLevel: 'silent',
    plugins: [sources(folder, files, kind)],
  }).catch((error: BuildFailure) => {
    if (!error.errors?.[0]) throw error;
    const [{ location, text }] = error.errors;
    const file = !location || location.file === basename(entry) ? path : join(dirname(path), location.file);
    throw kind.error(`${file}${location ? `:${location.line}` : ''}: ${text}`);
  });
  const textOf = (extension: string): string => outputFiles.find((file) => file.path.endsWith(extension))?.text ?? '';

  // The entry is always read first. The rest come in whatever order the bundler's threads ask.
  const [first, ...imported] = files;
  imported.sort((a, b) => (a.path < b.path ? -1 : 1));
  const listing = [first.sha256, ...imported.map((file) => `${file.sha256} ${file.path}`)].join('\n');
  return {
    code: textOf('.js').replace(/^#!.*/, ''),
    sourceMap: textOf('.map'),
    sha256: imported.length === 0 ? first.sha256 : sha256(listing),
    files: [first, ...imported],
  };
}

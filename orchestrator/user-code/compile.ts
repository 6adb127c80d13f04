import { createHash } from 'node:crypto';
import { readFile, realpath, stat } from 'node:fs/promises';
import { isBuiltin } from 'node:module';
import { basename, dirname, extname, join, relative, sep } from 'node:path';
import { type AnyNode, type Program, parse } from 'acorn';
import { full } from 'acorn-walk';
import { type BuildFailure, build, type Loader, type Plugin } from 'esbuild';
import { PolicyError } from '../../node/core/policy.js';
import { type CompiledPolicy, placeInSource } from '../../node/policy-file/script.js';
import { defaultExportOf, instrument } from './instrument.js';

const ENTRY_EXTENSIONS = ['.ts', '.mts', '.js', '.mjs'];
const LOADERS: Readonly<Record<string, Loader>> = { '.ts': 'ts', '.mts': 'ts', '.cts': 'ts', '.json': 'json' };

export interface PolicySourceFile {
  /** Relative to the entry's folder. */
  readonly path: string;
  readonly text: string;
  readonly sha256: string;
}

export interface PolicyFile {
  readonly compiled: CompiledPolicy;
  /** The entry's own hash when it imports no file, and otherwise one over every file's path and hash. */
  readonly sha256: string;
  /** The entry, then what it imports in order of path. */
  readonly files: PolicySourceFile[];
}

function sha256Of(content: string | Uint8Array): string {
  return createHash('sha256').update(content).digest('hex');
}

async function locate(path: string): Promise<string> {
  const found = await stat(path).catch(() => undefined);
  if (!found) throw new PolicyError(`${path}: There is no such policy file.`);
  if (!found.isFile() || !ENTRY_EXTENSIONS.includes(extname(path))) {
    throw new PolicyError(`${path}: A policy must be a file that ends in ${ENTRY_EXTENSIONS.join(', ')}.`);
  }
  return realpath(path);
}

/** Reads each file once, so that the recorded text is the text that was compiled. */
function sources(folder: string, files: PolicySourceFile[]): Plugin {
  return {
    name: 'policy-sources',
    setup(bundler) {
      bundler.onResolve({ filter: /^[^./]/ }, ({ path }) => {
        if (path === 'earshot') return { path, external: true };
        if (!isBuiltin(path)) return undefined;
        const text =
          `Importing ${path} would make results differ between runtimes. ` +
          'Use node.random for chance, node.now() for the time, node.after to wait and node.log to print.';
        return { errors: [{ text }] };
      });
      bundler.onLoad({ filter: /./ }, async ({ path }) => {
        const contents = await readFile(path);
        const portablePath = relative(folder, path).replaceAll(sep, '/');
        files.push({ path: portablePath, text: contents.toString(), sha256: sha256Of(contents) });
        return { contents, loader: LOADERS[extname(path)] ?? 'js' };
      });
    },
  };
}

async function bundle(path: string, entry: string, files: PolicySourceFile[]): Promise<[string, string]> {
  const folder = dirname(entry);
  try {
    const { outputFiles } = await build({
      entryPoints: [entry],
      absWorkingDir: folder,
      // Never written. It makes the map's sources relative to the folder.
      outfile: join(folder, 'compiled-policy.js'),
      write: false,
      bundle: true,
      format: 'esm',
      platform: 'node',
      target: 'node20',
      sourcemap: 'external',
      sourcesContent: false,
      // A tsconfig.json that happens to lie above the file must not change what it means.
      tsconfigRaw: {},
      logLevel: 'silent',
      plugins: [sources(folder, files)],
    });
    const textOf = (extension: string): string => outputFiles.find((file) => file.path.endsWith(extension))?.text ?? '';
    return [textOf('.js').replace(/^#!.*/, ''), textOf('.map')];
  } catch (error) {
    const first = (error as BuildFailure).errors?.[0];
    if (!first) throw error;
    const { location, text } = first;
    const file = !location || location.file === basename(entry) ? path : join(dirname(path), location.file);
    throw new PolicyError(`${file}${location ? `:${location.line}` : ''}: ${text}`);
  }
}

/** Bundles a policy file with what it imports. None of its code runs: `loadPolicy` does that. */
export async function compilePolicyFile(path: string): Promise<PolicyFile> {
  const entry = await locate(path);
  const files: PolicySourceFile[] = [];
  const [bundled, sourceMap] = await bundle(path, entry, files);
  const refuseAt = (start: { line: number; column: number } | undefined, problem: string): never => {
    throw new PolicyError(`${placeInSource({ path, sourceMap }, start?.line, start?.column)}: ${problem}`);
  };
  let program: ReturnType<typeof parse>;
  try {
    program = parse(bundled, { ecmaVersion: 'latest', sourceType: 'module', locations: true });
  } catch (error) {
    const { loc, message } = error as SyntaxError & { loc?: { line: number; column: number } };
    return refuseAt(loc, message.replace(/ \(\d+:\d+\)$/, ''));
  }
  const code = instrument(bundled, program, (node, problem) => refuseAt(node.loc?.start, problem));

  // The entry is always read first. The rest come in whatever order the bundler's threads ask.
  const [first, ...imported] = files;
  imported.sort((a, b) => (a.path < b.path ? -1 : 1));
  const listing = [first.sha256, ...imported.map((file) => `${file.sha256} ${file.path}`)].join('\n');
  return {
    compiled: { path, code, sourceMap, stateless: isStateless(program) },
    sha256: imported.length === 0 ? first.sha256 : sha256Of(listing),
    files: [first, ...imported],
  };
}

function isConstant(node: AnyNode | null | undefined): boolean {
  switch (node?.type) {
    case 'Literal':
      return !node.regex;
    case 'UnaryExpression':
    case 'BinaryExpression':
    case 'FunctionExpression':
    case 'ArrowFunctionExpression':
      return true;
    default:
      return false;
  }
}

/** `{ … }` or `definePolicy({ … })`, with functions written in place: one that a call returns may hold variables. */
function isPlainPolicy(node: AnyNode | null | undefined): boolean {
  if (node?.type === 'CallExpression') {
    return node.callee.type === 'Identifier' && node.callee.name === 'definePolicy' && isPlainPolicy(node.arguments[0]);
  }
  if (node?.type !== 'ObjectExpression') return false;
  return node.properties.every(
    (property) =>
      property.type === 'Property' &&
      (isConstant(property.value) || (property.key.type === 'Identifier' && property.key.name === 'params')),
  );
}

/**
 * Whether a bundle's top level plainly holds nothing that a node could change. Such a file is evaluated once rather
 * than once per node, which is only faster, so any doubt gives false.
 */
function isStateless(program: Program): boolean {
  const exported = defaultExportOf(program);
  const names = new Set<string>();
  for (const statement of program.body) {
    if (statement.type === 'FunctionDeclaration') names.add(statement.id.name);
    else if (statement.type === 'VariableDeclaration') {
      for (const { id, init } of statement.declarations) {
        if (id.type !== 'Identifier') return false;
        const isPolicy = exported?.type === 'Identifier' && exported.name === id.name;
        if (!(isPolicy ? isPlainPolicy(init) : isConstant(init))) return false;
        names.add(id.name);
      }
    } else if (statement.type !== 'ImportDeclaration' && statement.type !== 'ExportNamedDeclaration') return false;
  }

  let stateless = true;
  const checkTarget = (target: AnyNode): void => {
    if (target.type === 'MemberExpression') checkTarget(target.object);
    else if (target.type !== 'Identifier' || names.has(target.name)) stateless = false;
  };
  full(program, (node) => {
    if (node.type === 'ThisExpression') stateless = false;
    else if (node.type === 'AssignmentExpression') checkTarget(node.left);
    else if (node.type === 'UpdateExpression') checkTarget(node.argument);
    else if (node.type === 'ForOfStatement' || node.type === 'ForInStatement') {
      if (node.left.type !== 'VariableDeclaration') checkTarget(node.left);
    }
  });
  return stateless;
}

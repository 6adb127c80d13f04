import { type AnyNode, type Program, parse } from 'acorn';
import { full } from 'acorn-walk';
import { PolicyError } from '../../node/core/policy.js';
import { type CompiledPolicy, placeInSource } from '../../node/policy-file/script.js';
import { type Bundle, bundleFile, type FileKind } from './bundle.js';
import { defaultExportOf, instrument } from './instrument.js';

export interface PolicyFile extends Pick<Bundle, 'sha256' | 'files'> {
  readonly compiled: CompiledPolicy;
}

const POLICY_FILE: FileKind = {
  noun: 'policy',
  format: 'esm',
  error: (message) => new PolicyError(message),
  objectionToModule: (name) =>
    `Importing ${name} would make results differ between runtimes. ` +
    'Use node.random for chance, node.now() for the time, node.after to wait and node.log to print.',
};

/** Bundles a policy file with what it imports. None of its code runs: `loadPolicy` does that. */
export async function compilePolicyFile(path: string): Promise<PolicyFile> {
  const { code: bundled, sourceMap, sha256, files } = await bundleFile(path, POLICY_FILE);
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
  return { compiled: { path, code, sourceMap, stateless: isStateless(program) }, sha256, files };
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

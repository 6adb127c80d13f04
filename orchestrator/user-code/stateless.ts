import type { AnyNode, Program } from 'acorn';
import { full } from 'acorn-walk';
import { defaultExportOf } from './instrument.js';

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
export function isStateless(program: Program): boolean {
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

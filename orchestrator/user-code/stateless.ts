import type { AnyNode, Program } from 'acorn';
import { fullAncestor } from 'acorn-walk';

/** What a name at the top level holds. Code may read a table of literals, and must leave settings alone. */
type Kind = 'constant' | 'table' | 'settings' | 'api';
type Kinds = ReadonlyMap<string, Kind>;

const FUNCTIONS = ['FunctionDeclaration', 'FunctionExpression', 'ArrowFunctionExpression', 'PropertyDefinition'];
/** These lead from an instance to its class, which all nodes would share. */
const WAYS_TO_A_CLASS = ['constructor', 'prototype', '__proto__', 'getPrototypeOf'];

function isLiteral(node: AnyNode): boolean {
  return (
    (node.type === 'Literal' && !node.regex) || node.type === 'UnaryExpression' || node.type === 'BinaryExpression'
  );
}

/** `a` of `a.b[c]`. */
function rootOf(node: AnyNode): AnyNode {
  return node.type === 'MemberExpression' ? rootOf(node.object) : node;
}

/** Nothing for a value that may hold state, such as an array, or a function that a call returned. */
function kindOf(node: AnyNode | null | undefined, kinds: Kinds): Kind | undefined {
  switch (node?.type) {
    case undefined:
      return undefined;
    case 'FunctionDeclaration':
    case 'FunctionExpression':
    case 'ArrowFunctionExpression':
      return 'constant';
    case 'ClassDeclaration':
    case 'ClassExpression': {
      const hasStatics = node.body.body.some((member) => member.type === 'StaticBlock' || member.static);
      return hasStatics || (node.superClass && !kindOf(node.superClass, kinds)) ? undefined : 'constant';
    }
    case 'Identifier':
      return kinds.get(node.name);
    case 'MemberExpression':
      return kindOf(node.object, kinds);
    case 'CallExpression': {
      const fromApi = kindOf(node.callee, kinds) === 'api';
      return fromApi && node.arguments.every((argument) => kindOf(argument, kinds)) ? 'settings' : undefined;
    }
    case 'ObjectExpression': {
      const values = node.properties.map((each) => (each.type === 'Property' ? each.value : each.argument));
      if (values.every(isLiteral)) return 'table';
      return values.every((value) => kindOf(value, kinds)) ? 'settings' : undefined;
    }
    default:
      return isLiteral(node as AnyNode) ? 'constant' : undefined;
  }
}

function topLevelKinds({ body }: Program): Kinds | undefined {
  const kinds = new Map<string, Kind>();
  for (const statement of body) {
    if (statement.type === 'FunctionDeclaration') kinds.set(statement.id.name, 'constant');
    if (statement.type === 'ImportDeclaration')
      for (const { local } of statement.specifiers) kinds.set(local.name, 'api');
  }
  const declare = (id: AnyNode, value: AnyNode | null | undefined): boolean => {
    const kind = kindOf(value, kinds);
    return id.type === 'Identifier' && kind !== undefined && Boolean(kinds.set(id.name, kind));
  };
  const known = body.every((statement) => {
    if (statement.type === 'VariableDeclaration')
      return statement.declarations.every(({ id, init }) => declare(id, init));
    if (statement.type === 'ClassDeclaration') return declare(statement.id, statement);
    return ['FunctionDeclaration', 'ImportDeclaration', 'ExportNamedDeclaration'].includes(statement.type);
  });
  return known ? kinds : undefined;
}

/** Whether this piece of code could change something at the top level. `ancestors` end with it. */
function mayWrite(node: AnyNode, ancestors: readonly AnyNode[], kinds: Kinds): boolean {
  const isShared = (target: AnyNode): boolean => {
    const root = rootOf(target);
    return root.type === 'Identifier' ? kinds.has(root.name) : root.type !== 'ThisExpression';
  };
  switch (node.type) {
    case 'AssignmentExpression':
      return isShared(node.left);
    case 'UpdateExpression':
      return isShared(node.argument);
    case 'UnaryExpression':
      return node.operator === 'delete' && isShared(node.argument);
    case 'ForOfStatement':
    case 'ForInStatement':
      return node.left.type !== 'VariableDeclaration' && isShared(node.left);
    case 'ThisExpression':
      return !ancestors.some(({ type }) => type === 'ClassBody');
    case 'MetaProperty':
      return true;
    case 'MemberExpression':
      return node.property.type === 'Identifier' && WAYS_TO_A_CLASS.includes(node.property.name);
    case 'Identifier': {
      const [kind, parent] = [kinds.get(node.name), ancestors.at(-2)];
      const isRead = parent?.type === 'MemberExpression' && parent.object === node;
      const escapes = kind === 'settings' || (kind === 'table' && !isRead);
      return escapes && ancestors.some(({ type }) => FUNCTIONS.includes(type));
    }
    default:
      return false;
  }
}

/**
 * Whether a bundle's top level plainly holds nothing that a node could change. Such a file is evaluated once rather
 * than once per node, which is only faster, so any doubt gives false.
 */
export function isStateless(program: Program): boolean {
  const kinds = topLevelKinds(program);
  let stateless = kinds !== undefined;
  fullAncestor(program, (node, _state, ancestors) => {
    stateless &&= !mayWrite(node, ancestors, kinds as Kinds);
  });
  return stateless;
}

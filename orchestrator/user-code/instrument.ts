import type { AnyNode, CallExpression, ImportDeclaration, Program } from 'acorn';
import { full } from 'acorn-walk';
import { SCRIPT } from '../../node/policy-file/script.js';

export type Refuse = (node: AnyNode, problem: string) => never;

interface Edit {
  readonly start: number;
  readonly end: number;
  readonly text: string;
  /** Among edits at one place, the lowest goes first. */
  readonly order: number;
}

const NO_PROMISES =
  'A policy cannot be async or return a promise: it runs in policy time. Wait with node.after(delayMs, callback).';

function lineOf(node: AnyNode): number {
  return node.loc?.start.line ?? 1;
}

function importAsConstants({ specifiers }: ImportDeclaration, api: object, refuse: Refuse): string {
  const constants = specifiers.map((specifier) => {
    const { name } = specifier.local;
    if (specifier.type === 'ImportNamespaceSpecifier') return `const ${name} = ${SCRIPT}.api;`;
    const imported = specifier.type === 'ImportSpecifier' && 'name' in specifier.imported && specifier.imported.name;
    if (!imported || !(imported in api)) {
      const offered = Object.keys(api).sort().join(' and ');
      refuse(specifier, `'earshot' gives a policy ${offered}, and types. It has no ${imported || 'default export'}.`);
    }
    return `const ${name} = ${SCRIPT}.api.${imported};`;
  });
  return constants.join(' ');
}

/** The `text` of `text.match(pattern)` and its kin, which make a regular expression of a string. */
function searchedBy({ callee }: CallExpression, code: string): AnyNode | undefined {
  if (callee.type !== 'MemberExpression' || callee.computed || callee.property.type !== 'Identifier') return undefined;
  const { object, property } = callee;
  // A wrapper would end an optional chain early.
  const wrappable = object.type !== 'Super' && !code.slice(object.start, object.end).includes('?.');
  return wrappable && ['match', 'matchAll', 'search'].includes(property.name) ? object : undefined;
}

function readsPeers(node: AnyNode): boolean {
  return node.type === 'MemberExpression' && node.property.type === 'Identifier' && node.property.name === 'peers';
}

/** The expression that a bundle exports by default. */
function defaultExportOf(program: Program): AnyNode | undefined {
  for (const statement of program.body) {
    if (statement.type === 'ExportDefaultDeclaration') return statement.declaration as AnyNode;
    if (statement.type !== 'ExportNamedDeclaration') continue;
    const found = statement.specifiers.find(({ exported }) => 'name' in exported && exported.name === 'default');
    if (found) return found.local;
  }
  return undefined;
}

/**
 * Turns a bundled module into the body of a function that returns its default export and counts its own steps.
 * Its regular expressions are timed. No line moves, so the bundle's source map still holds.
 */
export function instrument(code: string, program: Program, api: object, refuse: Refuse): string {
  const edits: Edit[] = [];
  const replace = ({ start, end }: AnyNode, text: string): void => {
    edits.push({ start, end, text: text + code.slice(start, end).replace(/[^\n]/g, ''), order: Infinity });
  };
  // The walk meets inner nodes first, so an outer wrapper opens before them and closes after them.
  const wrap = ({ start, end }: Pick<AnyNode, 'start' | 'end'>, before: string, after: string): void => {
    edits.push({ start, end: start, text: before, order: code.length * 4 - edits.length });
    edits.push({ start: end, end, text: after, order: edits.length });
  };

  full(program, (node) => {
    if (node.type === 'ForOfStatement' && readsPeers(node.right)) wrap(node.right, `${SCRIPT}.iterated(`, ')');
    switch (node.type) {
      case 'ForOfStatement':
      case 'ForInStatement':
      case 'ForStatement':
      case 'WhileStatement':
      case 'DoWhileStatement':
        wrap(node.body, `{${SCRIPT}.step(${lineOf(node)});`, '}');
        break;
      case 'FunctionDeclaration':
      case 'FunctionExpression':
      case 'ArrowFunctionExpression':
        if (node.async) refuse(node, NO_PROMISES);
        if (node.body.type !== 'BlockStatement') wrap(node.body, `(${SCRIPT}.step(),`, ')');
        else wrap({ start: node.body.start + 1, end: node.body.end - 1 }, `${SCRIPT}.step();`, '');
        break;
      case 'Literal':
        if (node.regex) wrap(node, `(new ${SCRIPT}.RegExp(`, '))');
        break;
      case 'CallExpression': {
        const searched = searchedBy(node, code);
        if (searched) wrap(searched, `${SCRIPT}.searched((`, '))');
        break;
      }
      case 'ThrowStatement':
        wrap(node.argument, `${SCRIPT}.thrown(${lineOf(node)},(`, '))');
        break;
      case 'AwaitExpression':
      case 'ImportExpression':
        refuse(node, NO_PROMISES);
        break;
      case 'MetaProperty':
        if (node.meta.name === 'import') refuse(node, 'A policy has no import.meta: it may run on another machine.');
        break;
      case 'ImportDeclaration':
        replace(node, importAsConstants(node, api, refuse));
        break;
      case 'ExportNamedDeclaration':
      case 'ExportDefaultDeclaration':
      case 'ExportAllDeclaration':
        replace(node, '');
        break;
    }
  });

  let result = '';
  let copied = 0;
  for (const { start, end, text } of edits.sort((a, b) => a.start - b.start || a.order - b.order)) {
    result += code.slice(copied, start) + text;
    copied = end;
  }
  const exported = defaultExportOf(program);
  return `${result}${code.slice(copied)}return ${exported ? code.slice(exported.start, exported.end) : 'undefined'};`;
}

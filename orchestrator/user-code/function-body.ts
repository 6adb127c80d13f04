import type { AnyNode, ImportDeclaration, Program } from 'acorn';
import { full } from 'acorn-walk';
import { API } from '../../node/policy-file/script.js';

export type Refuse = (node: AnyNode, problem: string) => never;

const NO_PROMISES =
  'A policy cannot be async or return a promise: it runs in policy time. Wait with node.after(delayMs, callback).';

function importAsConstants({ specifiers }: ImportDeclaration, api: object, refuse: Refuse): string {
  const constants = specifiers.map((specifier) => {
    const { name } = specifier.local;
    if (specifier.type === 'ImportNamespaceSpecifier') return `const ${name} = ${API};`;
    const imported = specifier.type === 'ImportSpecifier' && 'name' in specifier.imported && specifier.imported.name;
    if (!imported || !(imported in api)) {
      const offered = Object.keys(api).sort().join(' and ');
      refuse(specifier, `'earshot' gives a policy ${offered}, and types. It has no ${imported || 'default export'}.`);
    }
    return `const ${name} = ${API}.${imported};`;
  });
  return constants.join(' ');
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

/** Makes a bundled module the body of a function that returns its default export. No line moves in its source map. */
export function functionBodyOf(code: string, program: Program, api: object, refuse: Refuse): string {
  full(program, (node) => {
    const waits = node.type === 'AwaitExpression' || node.type === 'ImportExpression';
    if (waits || ('async' in node && node.async)) refuse(node, NO_PROMISES);
    if (node.type === 'MetaProperty' && node.meta.name === 'import') {
      refuse(node, 'A policy has no import.meta: it may run on another machine.');
    }
  });
  let [body, copied] = ['', 0];
  for (const statement of program.body.filter(({ type }) => /^(Import|Export)/.test(type))) {
    const constants = statement.type === 'ImportDeclaration' ? importAsConstants(statement, api, refuse) : '';
    body +=
      code.slice(copied, statement.start) +
      constants +
      code.slice(statement.start, statement.end).replace(/[^\n]/g, '');
    copied = statement.end;
  }
  const exported = defaultExportOf(program);
  return `${body}${code.slice(copied)}return ${exported ? code.slice(exported.start, exported.end) : 'undefined'};`;
}

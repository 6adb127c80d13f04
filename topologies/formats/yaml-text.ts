import { Composer, type CST, type Document, isScalar, Lexer, Parser, type SchemaOptions, visit } from 'yaml';
import { TopologyError } from '../graph.js';
import { checkLength, checkNesting, MAX_YAML_ALIASES, MAX_YAML_BYTES } from '../limits.js';
import { lineAt } from '../text.js';
import { counted, printable } from '../wording.js';

/** Every value is text, so that a name such as 007 stays as it is. Keys may repeat, as they do in Warnet's own files. */
export function yamlDocuments(text: string, options: SchemaOptions = {}): Document.Parsed[] {
  const composer = new Composer({ schema: 'failsafe', uniqueKeys: false, logLevel: 'silent', ...options });
  return [...composer.compose(tokens(text), true, text.length)];
}

/** The library has no limits of its own. Deep nesting overflows its stack, and many aliases take it minutes. */
function* tokens(text: string): Generator<CST.Token> {
  const parser = new Parser();
  let aliases = 0;
  for (const lexeme of new Lexer().lex(text)) {
    yield* parser.next(lexeme);
    checkNesting(parser.stack.length);
    if (lexeme.startsWith('*') && ++aliases > MAX_YAML_ALIASES) {
      throw new TopologyError(
        `it is over the limit of ${counted(MAX_YAML_ALIASES, 'YAML reference')}. Write the values out.`,
      );
    }
  }
  yield* parser.end();
}

/** One YAML document, in which the keys of `once` are never repeated. */
export function parseYaml(original: string, once: string[]): unknown {
  const text = original.replace(/\r\n?/g, '\n');
  checkLength(text, MAX_YAML_BYTES, 'YAML');
  const [document, second] = yamlDocuments(text, { customTags: ['null'], merge: true });
  const at = (offset: number): string => `line ${lineAt(text, offset)}`;
  const [error] = document.errors;
  if (error) throw new TopologyError(`${at(error.pos[0])}: the YAML is broken (${printable(error.message)}). Mend it.`);
  if (second) throw new TopologyError(`${at(second.range[0])}: a second document starts here. Keep one in a file.`);
  checkRepeatedKeys(document, once, at);
  try {
    return document.toJS({ maxAliasCount: MAX_YAML_ALIASES });
  } catch (failure) {
    const cause = printable((failure as Error).message);
    throw new TopologyError(`its YAML aliases cannot be expanded (${cause}). Write the values out.`);
  }
}

/** A repeated key hides the earlier one, which must not happen to a node or a link. */
function checkRepeatedKeys(document: Document, once: string[], at: (offset: number) => string): void {
  visit(document, {
    Map(_, { items }): void {
      const keys = items.map(({ key }) => key).filter((key) => isScalar(key));
      for (const name of once) {
        const repeat = keys.filter(({ value }) => value === name).at(1);
        if (repeat) throw new TopologyError(`${at(repeat.range?.[0] ?? 0)}: "${name}" comes twice. Merge the two.`);
      }
      const configs = items.filter(({ key }) => isScalar(key) && key.value === 'config');
      const hidden = configs.slice(0, -1).find(({ value }) => /(addnode|connect) *=/.test(String(value)));
      if (hidden && isScalar(hidden.key)) {
        throw new TopologyError(
          `${at(hidden.key.range?.[0] ?? 0)}: a second "config" hides these peers. Merge the two.`,
        );
      }
    },
  });
}

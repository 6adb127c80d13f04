import { distance } from 'fastest-levenshtein';
import { Composer, type CST, type Document, isScalar, Lexer, Parser, visit } from 'yaml';
import { TopologyError } from '../graph.js';
import { checkLength, checkNesting, MAX_YAML_ALIASES, MAX_YAML_BYTES } from '../limits.js';
import { lineAt } from '../text.js';
import { counted, printable, quoted } from '../wording.js';
import { type GraphBuilder, located } from './builder.js';
import { field, isMapping, type Mapping } from './fields.js';

/** Bitcoin Core's two options that name a peer to dial. */
const DIAL_KEYS = ['addnode', 'connect'];
const DIAL_IN_CONFIG = /^[ \t]*(?:addnode|connect)[ \t]*=[ \t]*([^\s#]+)/gim;

/** Reads Warnet's `network.yaml`: a list of named nodes, each with the peers that it dials. */
export function readWarnet(text: string, builder: GraphBuilder): void {
  const network = parseYaml(text.replace(/\r\n?/g, '\n'));
  const nodes = field(network, 'nodes');
  if (!Array.isArray(nodes)) {
    throw new TopologyError('it is YAML, but has no "nodes" list at the top. Use a network.yaml as Warnet writes it.');
  }
  if (field(network, 'links') ?? field(network, 'edges')) {
    throw new TopologyError('it lists links apart from nodes. Put them under "addnode", or save it as JSON.');
  }
  for (const [place, node] of nodes.entries()) {
    located(
      () => `nodes[${place}]`,
      () => {
        const name = field(node, 'name');
        if (!isMapping(node) || typeof name !== 'string') throw new TopologyError('it has no "name". Give it one.');
        builder.declare(name);
        for (const peer of peersOf(node)) builder.edge(name, peer, true);
      },
    );
  }
}

function peersOf(node: Mapping): string[] {
  const mistyped = Object.keys(node).find((key) => [1, 2].includes(distance(key.toLowerCase(), 'addnode')));
  if (mistyped) throw new TopologyError(`${quoted(mistyped)} is not a key. Did you mean "addnode"?`);
  const listed = DIAL_KEYS.flatMap((key) => field(node, key) ?? []);
  if (!listed.every((peer) => typeof peer === 'string')) {
    throw new TopologyError('its peers are not all names. List one name a line under "addnode".');
  }
  const config = field(node, 'config');
  const configured = typeof config === 'string' ? [...config.matchAll(DIAL_IN_CONFIG)].map((match) => match[1]) : [];
  // To Bitcoin Core, connect=0 means "dial nobody".
  return [...listed, ...configured.filter((peer) => peer !== '0')];
}

function parseYaml(text: string): unknown {
  checkLength(text, MAX_YAML_BYTES, 'YAML');
  // The failsafe schema keeps a name such as 007 as text. Warnet's own files repeat keys, so that is allowed.
  const composer = new Composer({
    schema: 'failsafe',
    customTags: ['null'],
    merge: true,
    uniqueKeys: false,
    logLevel: 'silent',
  });
  const [document, second] = composer.compose(tokens(text), true, text.length);
  const at = (offset: number): string => `line ${lineAt(text, offset)}`;
  const [error] = document.errors;
  if (error) throw new TopologyError(`${at(error.pos[0])}: the YAML is broken (${printable(error.message)}). Mend it.`);
  if (second) throw new TopologyError(`${at(second.range[0])}: a second document starts here. Keep one in a file.`);
  checkRepeatedKeys(document, at);
  try {
    return document.toJS({ maxAliasCount: MAX_YAML_ALIASES });
  } catch (failure) {
    const cause = printable((failure as Error).message);
    throw new TopologyError(`its YAML aliases cannot be expanded (${cause}). Write the values out.`);
  }
}

/** Drives the parser by hand, to stop at a limit before the recursive stages start. */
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

/** A repeated key hides the earlier one, which must not happen to a node or a link. */
function checkRepeatedKeys(document: Document, at: (offset: number) => string): void {
  visit(document, {
    Map(_, { items }): void {
      const keys = items.map(({ key }) => key).filter((key) => isScalar(key));
      for (const name of ['nodes', 'name', ...DIAL_KEYS]) {
        const repeat = keys.filter(({ value }) => value === name).at(1);
        if (repeat) throw new TopologyError(`${at(repeat.range?.[0] ?? 0)}: "${name}" comes twice. Merge the two.`);
      }
    },
  });
}

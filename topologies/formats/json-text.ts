import { TopologyError } from '../graph.js';
import { checkLength, checkNesting, checkSize, MAX_JSON_BYTES, MAX_LINKS, MAX_NODES } from '../limits.js';
import { lineAt } from '../text.js';
import { printable, quoted } from '../wording.js';
import { endOf } from './tokens.js';

/** Python writes NaN and Infinity, and people write comments. */
const NOT_JSON = /NaN|-?Infinity|\/\/[^\r\n]*|\/\*[\s\S]*?(\*\/|$)/y;

export function parseJson(text: string): unknown {
  checkLength(text, MAX_JSON_BYTES, 'JSON');
  const strict = strictJson(text);
  try {
    return JSON.parse(strict);
  } catch (error) {
    const { message } = error as Error;
    const position = /position (\d+)/.exec(message)?.[1];
    const line = position ? `line ${lineAt(strict, Number(position))}: ` : '';
    const cause = printable(message.replace(/( in JSON)? at position.*/, '').replace(/\s+/g, ' '));
    throw new TopologyError(`${line}the JSON is broken (${cause}). Mend it, or export it again.`);
  }
}

/**
 * The text without what `JSON.parse` refuses for no good reason. Refuses what that lets through: endless nesting, too
 * many objects, and a key at the top that hides an earlier one.
 */
function strictJson(text: string): string {
  const topKeys = new Set<string>();
  const pieces: string[] = [];
  let copied = 0;
  let depth = 0;
  let containers = 0;
  let [stringStart, stringEnd] = [0, 0];
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    if (character === '"') {
      stringStart = ++at;
      while (at < text.length && text[at] !== '"') at += text[at] === '\\' ? 2 : 1;
      stringEnd = at;
    } else if (character === '{' || character === '[') {
      if (depth === 0 && containers > 0) {
        throw new TopologyError(
          `line ${lineAt(text, at)}: a second value begins, as in JSON Lines, which is not read. Export one object with nodes and links, or an edge list.`,
        );
      }
      checkNesting(++depth);
      if (++containers > MAX_NODES + MAX_LINKS) checkSize(0, containers);
    } else if (character === '}' || character === ']') {
      depth--;
    } else if (character === ':' && depth === 1) {
      const key = text.slice(stringStart, stringEnd);
      const hidesList = topKeys.has(key) && /^\s*[[{]/.test(text.slice(at + 1, at + 100));
      if (hidesList) throw new TopologyError(`line ${lineAt(text, at)}: ${quoted(key)} comes twice. Keep one.`);
      topKeys.add(key);
    } else if (character === 'N' || character === 'I' || character === '-' || character === '/') {
      const end = endOf(NOT_JSON, text, at);
      if (end === at) continue;
      pieces.push(text.slice(copied, at), character === '/' ? text.slice(at, end).replace(/[^\r\n]+/g, ' ') : 'null');
      copied = end;
      at = end - 1;
    }
  }
  return pieces.join('') + text.slice(copied);
}

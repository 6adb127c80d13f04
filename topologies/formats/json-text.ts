import { type JSONVisitor, printParseErrorCode, stripComments, visit } from 'jsonc-parser';
import { TopologyError } from '../graph.js';
import { checkLength, checkNesting, checkSize, MAX_JSON_BYTES, MAX_LINKS, MAX_NODES } from '../limits.js';
import { quoted } from '../wording.js';

/** Python writes these, which JSON lacks. Strings are matched only to be stepped over. */
const NOT_A_NUMBER = /("[^"\\\n]*(?:\\.[^"\\\n]*)*")|NaN|-?Infinity/g;

/** JSON, which may have comments. */
export function parseJson(original: string): unknown {
  checkLength(original, MAX_JSON_BYTES, 'JSON');
  const text = /NaN|Infinity/.test(original)
    ? original.replace(NOT_A_NUMBER, (_, string) => string ?? 'null')
    : original;
  visit(text, checks(text));
  return JSON.parse(stripComments(text));
}

/** Refuses broken text, endless nesting, too many objects, and a list at the top that hides an earlier one. */
function checks(text: string): JSONVisitor {
  const topKeys = new Set<string>();
  let [depth, containers] = [0, 0];
  const begin = (): void => {
    checkNesting(++depth);
    if (++containers > MAX_NODES + MAX_LINKS) checkSize(0, containers);
  };
  const end = (): void => void depth--;
  return {
    ...{ onObjectBegin: begin, onArrayBegin: begin, onObjectEnd: end, onArrayEnd: end },
    onObjectProperty(key, offset, length, line) {
      if (depth > 1) return;
      if (topKeys.has(key) && /^\s*:\s*[[{]/.test(text.slice(offset + length))) {
        throw new TopologyError(`line ${line + 1}: ${quoted(key)} comes twice. Keep one.`);
      }
      topKeys.add(key);
    },
    onError(code, offset, length, line) {
      const [cause, found] = [printParseErrorCode(code), text.slice(offset, offset + length)];
      const problem =
        cause === 'EndOfFileExpected' && /[[{]/.test(found)
          ? 'a second value begins, as in JSON Lines, which is not read. Export one object with nodes and links, or an edge list.'
          : `the JSON is broken at ${found ? quoted(found) : 'its end'} (${cause}). Mend it, or export it again.`;
      throw new TopologyError(`line ${line + 1}: ${problem}`);
    },
  };
}

import { existsSync } from 'node:fs';
import { dirname, isAbsolute, join, sep } from 'node:path';
import { isMap, isScalar } from 'yaml';
import { yamlDocuments } from '../../topologies/formats/yaml-text.js';
import { lineAt, readText } from '../../topologies/text.js';
import { exitCodeOf, InputError, messageOf } from '../support/errors.js';
import { suggestion } from '../support/suggest.js';
import { printable, quoted } from '../support/wording.js';
import { termSpecs } from './adversary.js';
import { isDaemonSpec, withDaemonFiles } from './daemon.js';
import { isEstimatorFile } from './estimators.js';
import { canonicalKey } from './keys.js';
import { fileOf } from './policy.js';
import { isTopologyPath, looksLikeName } from './topology.js';

const MAX_BYTES = 2 ** 20;
const MAX_ALIASES = 100;
const SHAPE = 'A scenario has one "key: value" a line, such as "theta: 4". Start a title or a comment with #.';

/** The keys of a YAML or JSON file, with its paths made to work from the current folder. */
export async function readScenarioFile(path: string, keys: readonly string[]): Promise<Record<string, unknown>> {
  const { text, notices } = await readText(path, MAX_BYTES).catch((error: unknown) => {
    throw new InputError(messageOf(error));
  });
  try {
    // Text copied from a web page has no-break spaces after its keys, which YAML takes for letters.
    const entries = parseEntries(text.replace(/^([\w -]+:)\u00a0/gm, '$1 '), keys);
    // The code page is a guess. In a comment a wrong one is harmless, but in a value it would name another file.
    if (notices.length > 0 && /[^\0-\x7f]/.test(JSON.stringify(entries))) {
      throw new InputError('it is not UTF-8, and a value has letters that depend on the code page. Save it as UTF-8.');
    }
    return Object.fromEntries(entries.map(([key, value]) => [key, rebased(key, value, dirname(path))]));
  } catch (error) {
    throw exitCodeOf(error) ? new InputError(`Cannot read ${printable(path)}: ${messageOf(error)}`) : error;
  }
}

function parseEntries(text: string, keys: readonly string[]): [string, unknown][] {
  // Every value stays text, so that a file and a flag mean the same.
  const [document, second] = yamlDocuments(text).filter(
    ({ contents, errors }) => errors.length > 0 || !(contents === null || (isScalar(contents) && !contents.value)),
  );
  if (!document) throw new InputError(`it is empty. ${SHAPE}`);
  const at = (offset = 0): string => {
    const line = lineAt(text, offset);
    return `line ${line}, ${quoted(text.split('\n')[line - 1].trim())}`;
  };
  const [error] = document.errors;
  if (error) throw new InputError(`${at(error.pos[0])}, is not YAML or JSON (${printable(error.message)}). ${SHAPE}`);
  const { contents } = document;
  if (!isMap(contents)) throw new InputError(`${at(contents?.range[0])}, has no key. ${SHAPE}`);
  if (second) throw new InputError(`${at(second.range[0])}, starts a second document. Keep one in a file.`);

  const entries = new Map<string, unknown>();
  for (const { key: name, value } of contents.items) {
    const place = at(name?.range[0]);
    if (!isScalar(name)) throw new InputError(`${place}, has no key. ${SHAPE}`);
    const key = canonicalKey(String(name.value), keys);
    if (!keys.includes(key)) throw new InputError(`${place}: there is no key ${quoted(key)}. ${suggestion(key, keys)}`);
    if (entries.has(key)) throw new InputError(`${place}: ${key} is given twice. Keep one.`);
    if (!value || (isScalar(value) && value.type === 'PLAIN' && /^(null|~|)$/i.test(String(value.value)))) {
      throw new InputError(`${place}: ${key} has no value. Give it one, or leave it out.`);
    }
    try {
      entries.set(key, value.toJS(document, { maxAliasCount: MAX_ALIASES }));
      // An alias inside its own anchor makes a value without end.
      JSON.stringify(entries.get(key));
    } catch {
      throw new InputError(`${place}: its aliases cannot be expanded. Write the values out.`);
    }
  }
  return [...entries];
}

function rebased(key: string, value: unknown, folder: string): unknown {
  if (Array.isArray(value)) return value.map((item) => rebased(key, item, folder));
  if (typeof value !== 'string' || value.trim() === '' || folder === '.') return value;
  const text = value.trim();
  const isPolicy = ['policy', 'others', 'baseline'].includes(key);
  if (isPolicy && isDaemonSpec(text)) return withDaemonFiles(text, (path) => beside(folder, path));
  const moved = (spec: string): string => {
    const file = fileOf(spec);
    return file ? beside(folder, file.path) + spec.slice(file.path.length) : spec;
  };
  if (isPolicy) return moved(text);
  if (key === 'adversary') return termSpecs(text).map(moved).join('+');
  if (key === 'estimator') {
    const specs = text.split(',').map((spec) => spec.trim());
    return specs.map((spec) => (isEstimatorFile(spec) ? beside(folder, spec) : spec)).join();
  }
  if (key === 'out') return beside(folder, text);
  if (key !== 'topology' || !isTopologyPath(text)) return value;
  // A mistyped spec stays as it is, to get its suggestion.
  return looksLikeName(text) && !existsSync(join(folder, text)) && !existsSync(text) ? text : beside(folder, text);
}

function beside(folder: string, path: string): string {
  const joined = isAbsolute(path) ? path : join(folder, path);
  return joined.includes(sep) ? joined : `.${sep}${joined}`;
}

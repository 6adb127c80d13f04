import { InputError } from '../support/errors.js';
import { suggestion } from '../support/suggest.js';
import { quoted } from '../support/wording.js';
import { type AdversaryFiles, adversaryIn, compileAdversaries } from './adversary.js';
import { checkCombination } from './combinations.js';
import { FileCache } from './file-cache.js';
import { canonicalKey, flagOf, SCENARIO_KEYS, type Scenario } from './keys.js';
import { scenarioSchema } from './schema.js';

/** Checks what a file, flags or a program gave, and fills in the defaults. An adversary's file is read for that. */
export async function readScenario(input: unknown, files = new FileCache()): Promise<Scenario> {
  return parseScenario(input, await compileAdversaries([parseValues(input).adversary], files));
}

/** The same, where any such file has been read. Its own result passes unchanged. */
export function parseScenario(input: unknown, files?: AdversaryFiles): Scenario {
  const values = parseValues(input);
  const adversary = adversaryIn(values, files);
  // What further links bring, such as a request that did not come, is no report, and first timestamp would ignore it.
  const defaults = [adversary.defaultEstimator, ...(adversary.furtherLinks.length > 0 ? ['learned'] : [])];
  const scenario = { ...values, estimator: values.estimator ?? defaults };
  checkCombination(scenario, adversary);
  return scenario;
}

/** Checks each value alone, for commands that take a few of a scenario's flags. */
export function parseValues(input: unknown): Omit<Scenario, 'estimator'> & Partial<Scenario> {
  if (typeof input !== 'object' || input === null || Array.isArray(input)) {
    throw new InputError('A scenario is a set of keys with values, such as { topology: "line:n=9", theta: 4 }.');
  }
  const given: Record<string, unknown> = {};
  for (const [typed, value] of Object.entries(input)) {
    if (value === undefined) continue;
    const key = canonicalKey(typed);
    if (key === 'baseline')
      throw new InputError('baseline belongs to a comparison. Use earshot compare, or remove it.');
    if (!(SCENARIO_KEYS as string[]).includes(key)) {
      throw new InputError(`A scenario has no key ${quoted(typed)}. ${suggestion(typed, SCENARIO_KEYS)}`);
    }
    if (key in given) throw new InputError(`The scenario gives ${key} twice. Keep one.`);
    given[key] = value;
  }
  const { data, error } = scenarioSchema.safeParse(given);
  if (data) return data;
  throw new InputError(error.issues.map(({ path, message }) => complaint(String(path[0]), given, message)).join(' '));
}

function complaint(key: string, given: Record<string, unknown>, expected: string): string {
  const value = given[key] ?? '';
  const several = Array.isArray(value) || /^\d+,\d/.test(String(typeof value === 'string' && value));
  const hint = several && ['theta', 'policy'].includes(key) ? ' Only earshot compare takes a list.' : '';
  const shown = typeof value === 'object' ? `this ${Array.isArray(value) ? 'list' : 'mapping'}` : quoted(String(value));
  return `${flagOf(key)} cannot be ${shown}: ${expected}${expected.endsWith('?') ? '' : '.'}${hint}`;
}

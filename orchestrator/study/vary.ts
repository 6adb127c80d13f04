// What `--vary` and `--sweep` do to a scenario.

import { builtInAdversaries } from '../../supernode/adversaries/index.js';
import { termSpecs } from '../scenario/adversary.js';
import { canonicalKey, SCENARIO_KEYS } from '../scenario/keys.js';
import { fileOf } from '../scenario/policy.js';
import { splitSpec } from '../scenario/spec.js';
import { InputError } from '../support/errors.js';
import { suggestion } from '../support/suggest.js';
import { quoted } from '../support/wording.js';

export interface Variation {
  readonly key: string;
  readonly values: readonly string[];
}

/** The keys whose values are specs, which have settings. */
const SPECS = ['topology', 'policy', 'others', 'adversary', 'latency', 'churn'];
/** The study itself decides these. */
const FIXED: Readonly<Record<string, string | undefined>> = {
  policy: 'Repeat --policy, or vary one of its settings, as in policy.inbound.',
  estimator: 'Repeat --estimator.',
  seed: 'Raise --graphs.',
  out: 'It changes no result.',
  threads: 'It changes no result.',
};

/** Reads `key=value,value`. A piece such as `d=4` belongs to the spec before it. */
export function readVariation(flag: string, given: unknown, expected: string): Variation {
  const [, key, list = ''] = /^\s*([^\s=,:]+)\s*=(.*)$/s.exec(typeof given === 'string' ? given : '') ?? [];
  const values = [...new Set(list.split(/,(?!\s*\w+\s*=)/).map((value) => value.trim()))];
  // 1,000 is one number to some and two to others.
  if (values.length >= 2 && values.every((value) => value !== '' && !/^0\d/.test(value))) return { key, values };
  throw new InputError(
    `${flag} cannot be ${typeof given === 'string' ? quoted(given) : 'this'}: expected ${expected}.`,
  );
}

/** With its key in the one spelling. */
export function checkedVariation({ key, values }: Variation): Variation {
  const [typed, setting] = key.split(/\.(.*)/s);
  const head = canonicalKey(typed);
  if (!(SCENARIO_KEYS as string[]).includes(head)) {
    throw new InputError(
      `--vary: a scenario has no key ${quoted(typed)}. ${suggestion(typed, SCENARIO_KEYS)} A setting follows its key, as in adversary.p.`,
    );
  }
  if (setting === undefined && FIXED[head]) throw new InputError(`--vary cannot take ${head}. ${FIXED[head]}`);
  if (setting !== undefined && !SPECS.includes(head))
    throw new InputError(`--vary: ${head} has no settings. Vary ${head} itself.`);
  return { key: setting === undefined ? head : `${head}.${setting}`, values };
}

function partsOf(spec: string): [head: string, settings: string[]] {
  const file = fileOf(spec);
  const [head, settings = ''] = file ? [file.path, file.settings] : spec.split(/:(.*)/s);
  return [head, settings.split(',').filter(Boolean)];
}

const isFor = (setting: string, part: string): boolean =>
  part.split('=')[0].trim().toLowerCase() === setting.toLowerCase();

/** The value takes the place of any that the spec has. */
export function withSetting(spec: string, setting: string, value: string): string {
  const [head, settings] = partsOf(spec);
  return `${head}:${[...settings.filter((part) => !isFor(setting, part)), `${setting}=${value}`].join()}`;
}

/** In a sum it goes to the terms that name it, or else to those that have such a setting. */
function withAdversarySetting(spec: string, setting: string, value: string): string {
  const terms = termSpecs(spec);
  const declares = (term: string): boolean =>
    builtInAdversaries.find(({ name }) => name === splitSpec(term).name)?.params?.[setting] !== undefined;
  const choices = [
    (term: string) => partsOf(term)[1].some((part) => isFor(setting, part)),
    declares,
    fileOf,
    () => true,
  ];
  const takes = choices.find((choice) => terms.some(choice)) as (term: string) => unknown;
  return terms.map((term) => (takes(term) ? withSetting(term, setting, value) : term)).join('+');
}

/** Whole keys are set before the settings inside them. */
export function withValues(
  keys: Readonly<Record<string, unknown>>,
  values: Readonly<Record<string, string>>,
): Record<string, unknown> {
  const varied = { ...keys };
  for (const [key, value] of Object.entries(values).sort(
    ([a], [b]) => Number(a.includes('.')) - Number(b.includes('.')),
  )) {
    const [head, setting] = key.split(/\.(.*)/s);
    if (setting !== undefined && varied[head] === undefined)
      throw new InputError(`--vary ${key} needs a spec to put it in. Give --${head} too.`);
    varied[head] =
      setting === undefined
        ? value
        : (head === 'adversary' ? withAdversarySetting : withSetting)(String(varied[head]), setting, value);
  }
  return varied;
}

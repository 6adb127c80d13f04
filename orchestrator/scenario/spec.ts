// The grammar that all specs share: `name:key=value,key=value`, in any letter case.
import type { Param, Params, ValuesOf } from '../../node/core/params.js';
import { InputError, messageOf } from '../support/errors.js';
import { suggestion } from '../support/suggest.js';
import { quoted } from '../support/wording.js';

export function splitSpec(spec: string): { name: string; settings: string } {
  const [name, ...rest] = spec.split(':');
  return { name: name.trim().toLowerCase(), settings: rest.join(':').trim() };
}

/** One spelling for specs that mean the same. Not for paths. */
export function tidySpec(spec: string): string {
  return spec
    .split(/([:,=])/)
    .map((part) => part.trim().toLowerCase())
    .join('');
}

const REQUIRED = Symbol('required');

/** A setting that has no default. The given one serves as the example in messages. */
export function required<Value>(setting: Param<Value>, example: string): Param<Value> {
  return Object.assign({ [REQUIRED]: example }, setting);
}

export function optional<Value>({ parse }: Param<Value>): Param<Value | undefined> {
  return { default: undefined, parse };
}

export function readValue<Value>(what: string, text: string, parse: (text: string) => Value): Value {
  try {
    return parse(text);
  } catch (error) {
    throw new InputError(`${what} cannot be ${quoted(text)}: ${messageOf(error).replace(/\.$/, '')}.`);
  }
}

/** The values of `key=value,key=value`, with defaults for the rest. `owner` names the spec in messages. */
export function readSettings<P extends Params>(owner: string, settings: string, declared: P): ValuesOf<P> {
  const keys = Object.keys(declared);
  const given = new Map<string, unknown>();
  for (const part of settings.split(',').filter((text) => text.trim() !== '')) {
    if (keys.length === 0) throw new InputError(`${owner} has no settings. Remove ${quoted(settings)}.`);
    const [typed, ...value] = part.split('=').map((text) => text.trim());
    if (value.length === 0) {
      const fix =
        given.size > 0 && /^\d/.test(typed)
          ? 'Write numbers with no comma, as in 0.5 or 1000. To try several values, use earshot study with --vary.'
          : undefined;
      throw new InputError(
        `${owner}: ${quoted(typed)} is not key=value. ${fix ?? `Put one of these keys before it: ${keys.join(', ')}.`}`,
      );
    }
    const key = keys.includes(typed) ? typed : keys.find((name) => name.toLowerCase() === typed.toLowerCase());
    if (!key) throw new InputError(`${owner} has no setting ${quoted(typed)}. ${suggestion(typed, keys)}`);
    if (given.has(key)) throw new InputError(`${owner}: ${key} is given twice. Keep one.`);
    given.set(
      key,
      readValue(`${owner}: ${key}`, value.join('='), (text) => declared[key].parse(text)),
    );
  }
  for (const key of keys) {
    const setting = declared[key];
    if (given.has(key)) continue;
    if (REQUIRED in setting) throw new InputError(`${owner} needs ${key}, as in ${setting[REQUIRED]}.`);
    given.set(key, setting.default);
  }
  return Object.fromEntries(keys.map((key) => [key, given.get(key)])) as ValuesOf<P>;
}

export function unknownName(what: string, name: string, known: readonly string[]): InputError {
  // A forgotten colon, as in `spies p=0.1` or `reports=1`.
  const [word] = name.split(/[\s,=]/);
  const fix = known.includes(word) ? `Put a colon after ${word}.` : suggestion(name, known);
  return new InputError(`There is no ${what} named ${quoted(name)}. ${fix}`);
}

/** One setting of a policy: its default, and how to read the text that a user gives for it. */
export interface Param<Value> {
  readonly default: Value;
  /** Throws an error whose message says what was expected. */
  parse(text: string): Value;
}

export type Params = Readonly<Record<string, Param<unknown>>>;
export type ValuesOf<P extends Params> = { readonly [Name in keyof P]: P[Name]['default'] };

const UNIT_MS: Readonly<Record<string, number>> = {
  us: 0.001,
  ms: 1,
  s: 1000,
  m: 60_000,
  min: 60_000,
  h: 3_600_000,
  d: 86_400_000,
};
const DECIMAL = String.raw`(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?`;
const DURATION = new RegExp(`^(${DECIMAL})\\s*(us|ms|s|min|m|h|d)$`);

function parseNumber(text: string): number {
  return new RegExp(`^[+-]?${DECIMAL}$`, 'i').test(String(text).trim()) ? Number(text) : Number.NaN;
}

/** Milliseconds, from text such as `200ms` or `1.5s`. Only zero may go without a unit. */
export function parseDuration(text: string): number {
  const match = DURATION.exec(String(text).trim().toLowerCase());
  const ms = match ? Number(match[1]) * UNIT_MS[match[2]] : parseNumber(text) === 0 ? 0 : Number.NaN;
  if (!Number.isFinite(ms)) throw new Error('expected a time with its unit, such as 200ms, 1.5s or 10min');
  // Whole nanoseconds, so that 1.1s is 1100 and not a hair more.
  return Math.round(ms * 1e6) / 1e6;
}

function parsePositiveDuration(text: string): number {
  const ms = parseDuration(text);
  if (ms === 0) throw new Error('expected a time above zero, such as 200ms');
  return ms;
}

function numberIn(kind: string, min: number, max: number, whole: boolean): (text: string) => number {
  const range = Number.isFinite(max) ? ` from ${min} to ${max}` : Number.isFinite(min) ? ` of at least ${min}` : '';
  return (text) => {
    const value = parseNumber(text);
    if (Number.isFinite(value) && value >= min && value <= max && (!whole || Number.isInteger(value))) return value;
    throw new Error(`expected ${kind}${range}`);
  };
}

/** The default is held to the same range as a user's value. */
function numeric(fallback: number, parse: (text: string) => number): Param<number> {
  return { default: parse(String(fallback)), parse };
}

interface Range {
  readonly min?: number;
  readonly max?: number;
}

/** The kinds of parameter that a policy can declare. Each takes its default. */
export const param = {
  /** A time. The policy gets milliseconds. With `positive`, zero is refused. */
  duration(fallback: string, { positive = false }: { readonly positive?: boolean } = {}): Param<number> {
    const parse = positive ? parsePositiveDuration : parseDuration;
    return { default: parse(fallback), parse };
  },
  probability: (fallback: number): Param<number> => numeric(fallback, numberIn('a probability', 0, 1, false)),
  number: (fallback: number, { min = -Infinity, max = Infinity }: Range = {}): Param<number> =>
    numeric(fallback, numberIn('a number', min, max, false)),
  integer: (fallback: number, { min = 0, max = Infinity }: Range = {}): Param<number> =>
    numeric(fallback, numberIn('a whole number', min, max, true)),
  /** One of some words. The first is the default. */
  choice: <const Word extends string>(...words: [Word, ...Word[]]): Param<Word> => ({
    default: words[0],
    parse(text) {
      const word = words.find((candidate) => candidate.toLowerCase() === text.trim().toLowerCase());
      if (word === undefined) throw new Error(`expected one of ${words.join(', ')}`);
      return word;
    },
  }),
  boolean: (fallback: boolean): Param<boolean> => ({
    default: fallback,
    parse: (text) => param.choice('true', 'false').parse(text) === 'true',
  }),
};

/** `name:key=value`, with the values that are not the defaults, and that of the key `always`. */
export function specOf(name: string, declared: Params = {}, values: Record<string, unknown>, always?: string): string {
  const changed = Object.entries(declared).flatMap(([key, kind]) =>
    key in values && (key === always || kind.default !== values[key]) ? `${key}=${asTyped(kind, values[key])}` : [],
  );
  return changed.length === 0 ? name : `${name}:${changed.join(',')}`;
}

/** Only a time does not read back without a unit. */
function asTyped(kind: Param<unknown>, value: unknown): string {
  try {
    kind.parse(String(value));
    return String(value);
  } catch {
    const ms = Number(value);
    return ms % 1000 === 0 ? `${ms / 1000}s` : `${ms}ms`;
  }
}

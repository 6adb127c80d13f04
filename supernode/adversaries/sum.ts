import { type Adversary, AdversaryError } from './adversary.js';

/** A plus that is not the sign of a number. */
const PLUS = /\+(?![\d.])/;

/** The specs that a sum joins, or the one spec that is no sum. */
export function termsOf(spec: string): string[] {
  const terms = spec.split(PLUS);
  if (terms.length === 1 || terms.every((term) => term.trim() !== '')) return terms;
  throw new AdversaryError('A sum needs an adversary on each side of its +, as in eavesdropper+spies:p=0.1.');
}

/** Refuses terms that cannot be one adversary. */
export function checkSum(terms: readonly Adversary[]): void {
  const twice = terms.find(({ name }, place) => terms.findIndex((other) => other.name === name) < place);
  if (twice) throw new AdversaryError(`The sum names ${twice.name} twice. Keep one, and make it stronger.`);
  const untimed = terms.find(({ snapshotAtMs }) => snapshotAtMs !== undefined);
  if (untimed) throw new AdversaryError(`${untimed.name} gets no timed reports to pool in a sum. Use it alone.`);
  const shared = {
    start: terms.map(({ knowsStart }) => knowsStart),
    links: terms.map(({ knownLinks }) => knownLinks),
    servers: terms.flatMap(({ supernode }) => supernode?.servers ?? []),
  };
  for (const [key, values] of Object.entries(shared)) {
    if (new Set<unknown>(values).size === 1 || values.length === 0) continue;
    throw new AdversaryError(`The terms of a sum are one adversary, but differ in ${key}=. Give each the same.`);
  }
}

/** One adversary with the means of all its terms, which pools what they see. */
export function sumOf(terms: readonly Adversary[]): Adversary<'sum'> {
  const joined = (text: (term: Adversary) => string, between: string): string => terms.map(text).join(between);
  return {
    ...(Object.assign({}, ...terms) as Adversary),
    name: 'sum',
    spec: joined(({ spec }) => spec, '+'),
    words: {
      short: joined(({ words }) => words.short, ' + '),
      strength: joined(({ words }) => words.strength, '. '),
      method: joined(({ words }) => words.method, ' '),
    },
  };
}

// An adversary as plain data: what a record stores of it, and what the rest of Earshot may ask about it.
import * as z from 'zod';
import { specOf } from '../node/core/params.js';
import type { Adversary } from './adversaries/api.js';
import { builtInAdversaries, REQUIRED_SETTINGS } from './adversaries/index.js';
import { introductionSchema } from './introduction.js';

const share = z.number().min(0).max(1);
const no = z.boolean().default(false);

/** `Means`, checked, with the defaults filled in. */
export const meansSchema = z.strictObject({
  supernode: z.strictObject({ theta: z.int().min(0).max(1000), servers: share.default(1) }).optional(),
  furtherLinks: z.array(introductionSchema).max(100).default([]),
  shortLinks: z.int().min(0).max(1000).default(0),
  spies: z.strictObject({ p: share, fixed: no, drop: no }).optional(),
  snapshotAtMs: z.number().min(0).optional(),
  knowsStart: z.boolean().default(true),
  knownLinks: share.default(1),
  knowsTxids: no,
  reconciles: no,
  hearsRefusals: no,
  patienceMs: z.number().min(0).default(0),
  probes: z.strictObject({ everyMs: z.number().positive(), fromStart: z.boolean() }).optional(),
  words: z.strictObject({ short: z.string(), strength: z.string(), method: z.string() }).optional(),
});

/** A user's file with all that it imports, as a record keeps it. */
export const sourceFileSchema = z.object({
  sha256: z.string(),
  sources: z.array(z.object({ path: z.string(), sha256: z.string(), text: z.string() })),
});

const fileTermSchema = z.object({
  kind: z.literal('file'),
  name: z.string(),
  spec: z.string(),
  params: z.record(z.string(), z.unknown()),
  means: meansSchema,
  acts: z.boolean(),
  file: sourceFileSchema,
});
const builtInTermSchema = z
  .object({ kind: z.enum(builtInAdversaries.map(({ name }) => name)), theta: z.number().optional() })
  .catchall(z.union([z.string(), z.number(), z.boolean()]));
const termSchema = z.union([fileTermSchema, builtInTermSchema]).refine(isReadable);
export const storedAdversarySchema = z.union([
  termSchema,
  z.object({ kind: z.literal('sum'), terms: z.array(termSchema).min(2) }),
]);

export type FileTerm = z.infer<typeof fileTermSchema>;
export type StoredTerm = FileTerm | z.infer<typeof builtInTermSchema>;
export type StoredAdversary = StoredTerm | { kind: 'sum'; terms: StoredTerm[] };

/** Code elsewhere asks an adversary for these, and never for its name. */
export interface Profile extends z.infer<typeof meansSchema> {
  /** A built-in's name, `sum` or `file`. */
  readonly name: string;
  /** Its spec, with the settings that are not the defaults. θ has a flag of its own. */
  readonly spec: string;
  /** Whether its supernode does more than listen. */
  readonly acts: boolean;
  readonly defaultEstimator: string;
  readonly words: NonNullable<z.infer<typeof meansSchema>['words']>;
}

/** The settings that a record keeps under another key. A choice is kept as whether it is the first of its two words. */
const STORED_AS: Readonly<Record<string, readonly [key: string, ifTrue?: string, ifFalse?: string] | undefined>> = {
  every: ['everyMs'],
  at: ['atMs'],
  links: ['knownLinks'],
  start: ['startKnown', 'known', 'unknown'],
  from: ['fromStart', 'start', 'heard'],
};

export function storedBuiltIn(adversary: Adversary, params: Record<string, unknown>, theta: number): StoredTerm {
  const stored: Record<string, unknown> = { kind: adversary.name };
  if (adversary.means(params, theta).supernode) Object.assign(stored, { theta, servers: params.servers });
  for (const [name, value] of Object.entries(params)) {
    const [key, ifTrue] = STORED_AS[name] ?? [name];
    stored[key] = ifTrue ? value === ifTrue : value;
  }
  return stored as StoredTerm;
}

export function isFile(term: StoredTerm): term is FileTerm {
  return term.kind === 'file';
}

export function termsOf(stored: StoredAdversary): StoredTerm[] {
  return stored.kind === 'sum' ? (stored.terms as StoredTerm[]) : [stored as StoredTerm];
}

function builtInOf({ kind }: StoredTerm): Adversary {
  return builtInAdversaries.find(({ name }) => name === kind) as Adversary;
}

export function paramsOf(term: StoredTerm): Record<string, unknown> {
  if (isFile(term)) return term.params;
  const values = Object.entries(builtInOf(term).params ?? {}).map(([name, declared]) => {
    const [key, ifTrue, ifFalse] = STORED_AS[name] ?? [name];
    return [name, ifTrue ? (term[key] ? ifTrue : ifFalse) : (term[key] ?? declared.default)];
  });
  return Object.fromEntries(values);
}

function isReadable(term: StoredTerm): boolean {
  try {
    return profileOf(term) !== undefined;
  } catch {
    return false;
  }
}

function profileOf(term: StoredTerm): Profile {
  const { means, spec, acts } = isFile(term) ? term : describeBuiltIn(term);
  const { words = { short: spec, strength: spec, method: 'It is an adversary from a file.' }, snapshotAtMs } = means;
  const defaultEstimator = snapshotAtMs === undefined ? 'first-timestamp' : 'rumor-centrality';
  return { ...means, name: term.kind, spec, acts, words, defaultEstimator };
}

function describeBuiltIn(term: Exclude<StoredTerm, FileTerm>): Pick<FileTerm, 'means' | 'spec' | 'acts'> {
  const [adversary, params] = [builtInOf(term), paramsOf(term)];
  return {
    means: meansSchema.parse(adversary.means(params, term.theta ?? 0)),
    spec: specOf(term.kind, adversary.params, params, REQUIRED_SETTINGS[term.kind]?.key),
    acts: adversary.start !== undefined,
  };
}

/** One adversary with the means of all its terms, which pools what they see. */
function sumOf(terms: readonly Profile[]): Profile {
  const joined = (text: (term: Profile) => string, between: string): string => terms.map(text).join(between);
  const any = (key: keyof Profile): boolean => terms.some((term) => term[key]);
  const withSpies = terms.flatMap(({ spies }) => spies ?? []);
  const redrawn = withSpies.filter(({ fixed }) => !fixed);
  const shares = (redrawn.length > 0 ? redrawn : withSpies).map(({ p }) => p);
  const supernodes = terms.flatMap(({ supernode }) => supernode ?? []).sort((a, b) => b.theta - a.theta);
  return {
    ...terms[0],
    name: 'sum',
    spec: joined(({ spec }) => spec, '+'),
    supernode: supernodes[0],
    furtherLinks: terms.flatMap(({ furtherLinks }) => furtherLinks),
    shortLinks: terms.reduce((sum, { shortLinks }) => sum + shortLinks, 0),
    spies: withSpies[0] && { ...withSpies[0], p: shares.reduce((a, b) => a + b - a * b), fixed: redrawn.length === 0 },
    patienceMs: Math.max(...terms.map(({ patienceMs }) => patienceMs)),
    probes: terms.find(({ probes }) => probes)?.probes,
    ...{ acts: any('acts'), knowsTxids: any('knowsTxids') },
    ...{ reconciles: any('reconciles'), hearsRefusals: any('hearsRefusals') },
    words: {
      short: joined(({ words }) => words.short, ' + '),
      strength: joined(({ words }) => words.strength, '. '),
      method: joined(({ words }) => words.method, ' '),
    },
  };
}

/** It is asked for at every transaction. */
const known = new WeakMap<StoredAdversary, Profile>();

export function adversaryOf({ adversary: stored }: { readonly adversary: StoredAdversary }): Profile {
  let profile = known.get(stored);
  if (!profile) {
    const terms = termsOf(stored).map(profileOf);
    profile = terms.length === 1 ? terms[0] : sumOf(terms);
    known.set(stored, profile);
  }
  return profile;
}

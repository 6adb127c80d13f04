import type { Adversary } from '../../supernode/adversaries/api.js';
import { builtInAdversaries, REQUIRED_SETTINGS } from '../../supernode/adversaries/index.js';
import {
  adversaryOf,
  meansSchema,
  type Profile,
  type StoredAdversary,
  type StoredTerm,
  storedBuiltIn,
} from '../../supernode/profile.js';
import { InputError, messageOf } from '../support/errors.js';
import { guardedAdversary } from '../user-code/adversary-guards.js';
import type { UserFile } from '../user-code/compile.js';
import type { FileCache } from './file-cache.js';
import { asInputError, fileOf, readStorableSettings } from './policy.js';
import { readSettings, required, splitSpec, unknownName } from './spec.js';

/** The files that some specs name, compiled, by their paths. */
export type AdversaryFiles = ReadonlyMap<string, UserFile>;

/** A plus that is not the sign of a number. */
const PLUS = /\+(?!\.?\d)/;

/** The specs that a sum joins, or the one spec that is no sum. A plus inside a path is part of the path. */
export function termSpecs(spec: string): string[] {
  const terms: string[] = [];
  for (const piece of spec.split(PLUS)) {
    const last = terms.at(-1) ?? '';
    if (/^[^:]*[/\\]/.test(last) && !/\.m?[jt]s(:|\s*$)/i.test(last)) terms[terms.length - 1] = `${last}+${piece}`;
    else terms.push(piece);
  }
  return terms.map((term) => term.trim());
}

/** Runs none of their code. Only what a user gave may come here, and never what a record or a browser names. */
export async function compileAdversaries(specs: readonly string[], cache: FileCache): Promise<AdversaryFiles> {
  const files = new Map<string, UserFile>();
  for (const { path } of specs.flatMap(termSpecs).flatMap((term) => fileOf(term) ?? [])) {
    const { compileFile } = await import('../user-code/compile.js');
    const compiled = cache.once('adversary', path, () => compileFile(path, 'adversary'));
    files.set(path, await compiled.catch((error) => Promise.reject(asInputError(error))));
  }
  return files;
}

interface Choice {
  readonly adversary: string;
  readonly theta?: number;
}

export function readAdversary(
  { adversary: spec, theta = 1 }: Choice,
  files: AdversaryFiles = new Map(),
): StoredAdversary {
  const specs = termSpecs(spec);
  if (specs.length > 1 && specs.includes('')) {
    throw new InputError('A sum needs an adversary on each side of its +, as in eavesdropper+spies:p=0.1.');
  }
  const terms = specs.map((term) => (fileOf(term) ? readFileTerm(term, theta, files) : readBuiltIn(term, theta)));
  if (terms.length === 1) return terms[0];
  checkSum(terms.map((term) => adversaryOf({ adversary: term })));
  return { kind: 'sum', terms };
}

export function adversaryIn(choice: Choice, files?: AdversaryFiles): Profile {
  return adversaryOf({ adversary: readAdversary(choice, files) });
}

function readBuiltIn(spec: string, theta: number): StoredTerm {
  const { name, settings } = splitSpec(spec);
  const adversary = builtInAdversaries.find((candidate) => candidate.name === name);
  if (!adversary) {
    const { message } = unknownName(
      'adversary',
      name,
      builtInAdversaries.map((candidate) => candidate.name),
    );
    throw new InputError(`${message} A file's name ends in .ts, .js or .mjs.`);
  }
  const [declared, needed] = [{ ...adversary.params }, REQUIRED_SETTINGS[name]];
  if (needed) declared[needed.key] = required(declared[needed.key], needed.example);
  const params = readSettings(name, settings, declared);
  try {
    return storedBuiltIn(adversary, params, theta);
  } catch (error) {
    throw new InputError(`${name}: ${messageOf(error)}`);
  }
}

function readFileTerm(spec: string, theta: number, files: AdversaryFiles): StoredTerm {
  const { path, settings } = fileOf(spec) as { path: string; settings: string };
  const { compiled, sha256, files: sources } = files.get(path) as UserFile;
  try {
    const adversary = guardedAdversary(compiled);
    const { name } = adversary;
    const params = readStorableSettings(name, settings, adversary.params);
    const means = checkedMeans(path, adversary, adversary.means(params, theta));
    const label = [name, settings].filter(Boolean).join(':');
    return { kind: 'file', name, spec: label, params, means, acts: !!adversary.start, file: { sha256, sources } };
  } catch (error) {
    throw asInputError(error);
  }
}

/** Whatever is declared and would do nothing is refused, since the result would seem to reflect it. */
function checkedMeans(
  path: string,
  { start, startSpy }: Adversary,
  given: unknown,
): ReturnType<typeof meansSchema.parse> {
  const { data: means, error } = meansSchema.safeParse(given);
  if (!means) {
    const [{ path: keys, message }] = error.issues;
    throw new InputError(
      `${path}: What means returns is wrong${keys.length > 0 ? ` in ${keys.join('.')}` : ''}. ${message}.`,
    );
  }
  const { supernode, spies, snapshotAtMs, shortLinks, knowsTxids, knowsStart, reconciles, hearsRefusals, probes } =
    means;
  const problem = [
    !supernode && !spies && snapshotAtMs === undefined && 'means must give it a supernode, spies or a snapshotAtMs.',
    (supernode || spies) && snapshotAtMs !== undefined && 'A snapshot goes with no supernode and no spies. Keep one.',
    means.furtherLinks.length > 0 && !supernode && 'furtherLinks need a supernode, as in supernode: { theta }.',
    start && !supernode && 'start runs the supernode, so means needs one, as in supernode: { theta }.',
    startSpy && !spies && 'startSpy is for its nodes, so means needs some, as in spies: { p: 0.1, drop: true }.',
    spies?.drop && !startSpy && 'drop: true needs a startSpy, which decides what is dropped.',
    !start &&
      (shortLinks || knowsTxids || reconciles || hearsRefusals || probes) &&
      'These means need a start that uses them.',
    knowsTxids &&
      !knowsStart &&
      'knowsTxids tells it when a transaction starts, and knowsStart: false hides that. Keep one.',
  ].find(Boolean);
  if (problem) throw new InputError(`${path}: ${problem}`);
  return means;
}

/** Refuses terms that cannot be one adversary. */
function checkSum(terms: readonly Profile[]): void {
  const names = terms.map(({ spec }) => spec.split(':')[0]);
  const twice = names.find((name, place) => names.indexOf(name) < place);
  if (twice) throw new InputError(`The sum names ${twice} twice. Keep one, and make it stronger.`);
  const untimed = terms.findIndex(({ snapshotAtMs }) => snapshotAtMs !== undefined);
  if (untimed >= 0) throw new InputError(`${names[untimed]} gets no timed reports to pool in a sum. Use it alone.`);
  const shared = {
    start: terms.map(({ knowsStart }) => knowsStart),
    links: terms.map(({ knownLinks }) => knownLinks),
    servers: terms.flatMap(({ supernode }) => supernode?.servers ?? []),
    drop: terms.flatMap(({ spies }) => spies?.drop ?? []),
  };
  for (const [key, values] of Object.entries(shared)) {
    if (new Set<unknown>(values).size <= 1) continue;
    throw new InputError(`The terms of a sum are one adversary, but differ in ${key}=. Give each the same.`);
  }
}

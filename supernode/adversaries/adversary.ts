import * as z from 'zod';
import { type Params, param, type ValuesOf } from '../../node/core/params.js';

/** An adversary's means, as plain data. Code elsewhere asks for these, and never for its name. */
export interface Adversary<Name extends string = string> {
  readonly name: Name;
  /** Its spec, with the settings that are not the defaults. θ has a flag of its own. */
  readonly spec: string;
  /** Whether it knows when each transaction was sent. */
  readonly knowsStart: boolean;
  /** The share of the graph's links that it knows. */
  readonly knownLinks: number;
  /** The links that it opens: θ to each of this share of the servers. */
  readonly supernode?: { readonly theta: number; readonly servers: number };
  /** Its supernode asks the silent servers with `getdata` this often, from its first sighting or from the start. */
  readonly probes?: { readonly everyMs: number; readonly fromStart: boolean };
  /**
   * The nodes that it takes: each server with chance `p`, drawn anew for each transaction unless `fixed`.
   * With `drop` they pass nothing on.
   */
  readonly spies?: { readonly p: number; readonly fixed: boolean; readonly drop: boolean };
  /** It gets no reports and no timestamps, but learns which nodes hold a transaction at this time. */
  readonly snapshotAtMs?: number;
  readonly defaultEstimator: string;
  /** For the page: a few words, a line on its strength, and a sentence on how it works. */
  readonly words: { readonly short: string; readonly strength: string; readonly method: string };
}

/** One kind of adversary. `Stored` is what a record keeps of it, under the kind's name. */
export interface AdversaryKind<Stored extends { kind: string }, P extends Params> {
  readonly name: Stored['kind'];
  /** The settings of its spec. */
  readonly params: P;
  /** The one that has no default, if any. */
  readonly required?: string;
  readonly example: string;
  /** Throws an `AdversaryError` for settings that do not go together. */
  read(values: ValuesOf<P>, theta: number): Stored;
  meansOf(stored: Stored): Adversary<Stored['kind']>;
}

/** Whether it does more than listen. */
export function isActive({ probes, spies }: Adversary): boolean {
  return probes !== undefined || spies?.drop === true;
}

/** A spec names no possible adversary. The message has the cause and the fix. */
export class AdversaryError extends Error {
  override name = 'AdversaryError';
}

/** The settings that take knowledge away. */
export const knowledgeParams = { start: param.choice('known', 'unknown'), links: param.probability(1) };
export const knowledgeSchema = z.object({ startKnown: z.boolean(), knownLinks: z.number() });
type Knowledge = z.infer<typeof knowledgeSchema>;

export function readKnowledge({ start, links }: ValuesOf<typeof knowledgeParams>): Knowledge {
  return { startKnown: start === 'known', knownLinks: links };
}

/** What all adversaries that time reports have in common. `settings` are the kind's own, for its spec. */
export function timingAdversary<Name extends string>(
  { kind: name, startKnown, knownLinks }: Knowledge & { kind: Name },
  settings: readonly (string | false)[],
): Omit<Adversary<Name>, 'words'> {
  const given = [...settings, !startKnown && 'start=unknown', knownLinks < 1 && `links=${knownLinks}`].filter(Boolean);
  const spec = given.length === 0 ? name : `${name}:${given.join(',')}`;
  return { name, spec, knowsStart: startKnown, knownLinks, defaultEstimator: 'first-timestamp' };
}

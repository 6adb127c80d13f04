import * as z from 'zod';
import type { Params } from '../../node/core/params.js';
import type { Adversary, AdversaryKind } from './adversary.js';
import { eavesdropper, eavesdropperSchema } from './eavesdropper.js';
import { prober, proberSchema } from './prober.js';
import { snapshot, snapshotSchema } from './snapshot.js';
import { spies, spiesSchema } from './spies.js';
import { checkSum, sumOf } from './sum.js';

const termSchema = z.discriminatedUnion('kind', [eavesdropperSchema, spiesSchema, snapshotSchema, proberSchema]);
export type StoredTerm = z.infer<typeof termSchema>;

/** An adversary as a record stores it. */
export const storedAdversarySchema = z.discriminatedUnion('kind', [
  ...termSchema.options,
  z.object({ kind: z.literal('sum'), terms: z.array(termSchema).min(2) }),
]);
export type StoredAdversary = z.infer<typeof storedAdversarySchema>;
export type AdversaryName = StoredAdversary['kind'];

export const adversaryKinds = [eavesdropper, spies, snapshot, prober] as readonly AdversaryKind<StoredTerm, Params>[];

/** The specs that a menu offers. */
export const adversaryExamples: readonly string[] = [
  'eavesdropper',
  'spies:p=0.1',
  'spies:p=0.1,drop=true',
  'eavesdropper+spies:p=0.1',
  'eavesdropper+spies:p=0.1,drop=true',
  'prober',
  'prober:from=start',
];

function meansOf(stored: StoredAdversary): Adversary<AdversaryName> {
  if (stored.kind === 'sum') return sumOf(stored.terms.map(meansOf));
  return (adversaryKinds.find(({ name }) => name === stored.kind) as (typeof adversaryKinds)[0]).meansOf(stored);
}

/** The adversary that these terms add up to. */
export function storedSum(terms: StoredTerm[]): StoredAdversary {
  if (terms.length === 1) return terms[0];
  checkSum(terms.map(meansOf));
  return { kind: 'sum', terms };
}

/** It is asked for at every transaction. */
const known = new WeakMap<StoredAdversary, Adversary<AdversaryName>>();

/** The means of the adversary that a setup names. */
export function adversaryOf({ adversary: stored }: { readonly adversary: StoredAdversary }): Adversary<AdversaryName> {
  let adversary = known.get(stored);
  if (!adversary) {
    adversary = meansOf(stored);
    known.set(stored, adversary);
  }
  return adversary;
}

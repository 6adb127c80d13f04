import * as z from 'zod';
import type { Params } from '../../node/core/params.js';
import type { Adversary, AdversaryKind } from './adversary.js';
import { eavesdropper, eavesdropperSchema } from './eavesdropper.js';
import { snapshot, snapshotSchema } from './snapshot.js';
import { spies, spiesSchema } from './spies.js';

/** An adversary as a record stores it. */
export const storedAdversarySchema = z.discriminatedUnion('kind', [eavesdropperSchema, spiesSchema, snapshotSchema]);
export type StoredAdversary = z.infer<typeof storedAdversarySchema>;
export type AdversaryName = StoredAdversary['kind'];

export const adversaryKinds = [eavesdropper, spies, snapshot] as readonly AdversaryKind<StoredAdversary, Params>[];

/** It is asked for at every transaction. */
const known = new WeakMap<StoredAdversary, Adversary<AdversaryName>>();

/** The means of the adversary that a setup names. */
export function adversaryOf({ adversary: stored }: { readonly adversary: StoredAdversary }): Adversary<AdversaryName> {
  let adversary = known.get(stored);
  if (!adversary) {
    adversary = (adversaryKinds.find(({ name }) => name === stored.kind) as (typeof adversaryKinds)[0]).meansOf(stored);
    known.set(stored, adversary);
  }
  return adversary;
}

import { readFile } from 'node:fs/promises';
import type * as z from 'zod';
import { InputError, messageOf } from './errors.js';
import { printable } from './wording.js';

/** Reads the JSON file of a result, such as an `audit`, whose format is `newest` or an earlier one. */
export async function readStored<Stored>(
  path: string,
  noun: string,
  newest: number,
  schema: z.ZodType<Stored>,
): Promise<Stored> {
  const refuse = (why: string): InputError => new InputError(printable(`Cannot read the ${noun} ${path}: ${why}`));
  const stored = await readFile(path)
    .then((bytes) => JSON.parse(new TextDecoder().decode(bytes)))
    .catch((error: unknown) => Promise.reject(refuse(`${messageOf(error)}. Run the ${noun} again.`)));
  if (stored?.format > newest)
    throw refuse(`its format is ${stored.format}, and this Earshot reads up to ${newest}. Upgrade Earshot.`);
  const { data, error } = schema.safeParse(stored);
  if (!error) return data;
  const [issue] = error.issues;
  throw refuse(`it is damaged (${issue.path.join('.') || 'top level'}: ${issue.message}). Run the ${noun} again.`);
}

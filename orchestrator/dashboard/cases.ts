import { InputError } from '../errors.js';
import type { Hop } from '../experiment/trial.js';
import type { RunRecord } from '../record/open.js';
import type { Case } from './judge.js';

export async function* casesOf(record: RunRecord): AsyncGenerator<Case> {
  const truths = record.truths()[Symbol.asyncIterator]();
  try {
    for await (const sighting of record.sightings()) yield { sighting, truth: (await truths.next()).value };
  } finally {
    await truths.return?.();
  }
}

/** Finds a record's transactions by number. A record can outgrow memory, so going back reads it from its start. */
export class CaseFinder {
  readonly #record: RunRecord;
  #cases: AsyncGenerator<Case> | undefined;
  #latest: Case | undefined;
  #spreads: Map<number, Hop[]> | undefined;

  constructor(record: RunRecord) {
    this.#record = record;
  }

  /** One call must end before the next. */
  async find(tx: number): Promise<Case & { readonly hops: readonly Hop[] | undefined }> {
    if (!this.#cases || !this.#latest || this.#latest.sighting.tx > tx) {
      await this.#cases?.return(undefined);
      this.#cases = casesOf(this.#record);
      this.#latest = undefined;
    }
    let found = this.#latest;
    this.#latest = undefined;
    while (!found || found.sighting.tx < tx) {
      found = (await this.#cases.next()).value;
      if (!found) break;
    }
    this.#latest = found;
    if (found?.sighting.tx !== tx) throw new InputError(`The record lacks transaction ${tx}.`);
    return { ...found, hops: await this.#spreadOf(tx) };
  }

  async #spreadOf(tx: number): Promise<Hop[] | undefined> {
    if (!this.#spreads) {
      const spreads = new Map<number, Hop[]>();
      for await (const spread of this.#record.spreads()) spreads.set(spread.tx, spread.hops);
      this.#spreads = spreads;
    }
    return this.#spreads.get(tx);
  }
}

import type { Case, Hop } from '../experiment/trial.js';
import type { StoredRun } from '../record/open.js';
import { InputError } from '../support/errors.js';

/** Finds a record's transactions by number. A record can outgrow memory, so going back reads it from its start. */
export class CaseFinder {
  readonly #record: StoredRun;
  #cases: AsyncGenerator<Case> | undefined;
  #latest: Case | undefined;
  #spreads: Map<number, Hop[]> | undefined;

  constructor(record: StoredRun) {
    this.#record = record;
  }

  /** One call must end before the next. */
  async find(tx: number): Promise<Case & { readonly spread: readonly Hop[] | undefined }> {
    if (!this.#cases || !this.#latest || this.#latest.sighting.tx > tx) {
      await this.#cases?.return(undefined);
      this.#cases = this.#record.cases();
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
    return { ...found, spread: await this.#spreadOf(tx) };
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

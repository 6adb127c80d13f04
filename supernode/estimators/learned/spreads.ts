import type { LabelledObservation, Trainer } from '../../estimator.js';

/** Spreads are fetched this many at a time, and only what is learned from them is kept. */
const BATCH_SPREADS = 500;

/**
 * Spreads from number `first` on: as many as each of `counts` in turn, and no batch serves two of those.
 * The next batch is simulated while this one is used.
 */
export async function* freshSpreads(
  trainer: Trainer,
  first: number,
  counts: readonly number[],
  reports: number,
): AsyncGenerator<LabelledObservation, void> {
  let next = first;
  let ready: LabelledObservation[] = [];
  for (const count of counts) {
    for (const end = next + count; next < end; next = Math.min(end, next + BATCH_SPREADS)) {
      const coming = trainer.simulate(next, Math.min(BATCH_SPREADS, end - next), reports);
      // It may fail before it is awaited, or after the reader has left.
      coming.catch(() => {});
      yield* ready;
      ready = await coming;
    }
  }
  yield* ready;
}

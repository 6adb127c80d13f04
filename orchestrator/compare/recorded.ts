// An arm's transactions, read back from the record of its run on sockets.

import type { Case, Hop, Trial } from '../experiment/trial.js';
import { openStoredRun } from '../record/open.js';
import type { Arm } from './arms.js';

export interface RecordedTrials {
  trials(): AsyncGenerator<Trial>;
  practice(): AsyncGenerator<Case>;
}

export async function recordedTrials(_arm: Arm, directory: string): Promise<RecordedTrials> {
  const record = await openStoredRun(directory);
  const spreads = new Map<number, Hop[]>();
  for await (const { tx, hops } of record.spreads()) spreads.set(tx, hops);
  return {
    async *trials() {
      for await (const { sighting, truth } of record.cases()) {
        if (truth) yield { sighting, truth, spread: spreads.get(sighting.tx) };
      }
    },
    practice: record.practice,
  };
}

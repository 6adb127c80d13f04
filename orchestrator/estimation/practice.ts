// Training on a fixed stock of whole transactions: those that a run of daemons sent, or a few simulated ones.
import { randomStream } from '../../node/random/random.js';
import { EstimatorError, type Knowledge, type LabelledObservation, type Trainer } from '../../supernode/estimator.js';
import type { Experiment } from '../experiment/experiment.js';
import { FEWEST_PRACTICE } from '../experiment/practice.js';
import type { Case } from '../experiment/trial.js';
import type { Reporter } from '../support/reporter.js';
import { observationOf } from './knowledge.js';

export async function practiceTrainer(
  name: string,
  practice: AsyncIterable<Case> | undefined,
  experiment: Experiment,
  knowledge: Knowledge,
  reporter: Reporter,
): Promise<Trainer> {
  const spreads: LabelledObservation[] = [];
  for await (const { sighting, truth } of practice ?? []) {
    if (truth) spreads.push({ observation: observationOf(sighting, experiment, knowledge), source: truth.source });
  }
  if (spreads.length < FEWEST_PRACTICE) {
    throw new EstimatorError(
      `${name} trains on a daemon's practice transactions, and this record holds ${spreads.length}. ` +
        `Repeat the run with --estimator ${name}, or choose another estimator.`,
    );
  }
  return {
    available: spreads.length,
    random: randomStream('practice', name),
    progress(share) {
      reporter.signal.throwIfAborted();
      reporter.progress(`Training ${name}`, share, 1);
    },
    simulate: async (first, count) => spreads.slice(first, first + count),
  };
}

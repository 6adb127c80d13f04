import type { RunnableExperiment } from '../../experiment/experiment.js';
import type { Trial } from '../../experiment/trial.js';
import { isYieldDue, yieldToEventLoop } from '../../support/async.js';
import type { Reporter } from '../../support/reporter.js';
import { type Job, mapOverThreads } from '../../support/threads.js';
import { Simulation } from './simulation.js';

export const trialJob: Job<RunnableExperiment, number, Trial> = {
  name: 'trials',
  leastItemMs: 0,
  prepare(experiment) {
    const simulation = new Simulation(experiment);
    return (tx) => simulation.trial(tx);
  },
};

export interface TrialRange {
  /** The default is one per core. */
  readonly threads?: number;
  readonly first?: number;
  /** The default is the setup's number of transactions. */
  readonly count?: number;
}

/** An experiment's transactions in virtual time, in order, the same on any number of threads. Abort ends it early. */
export async function* virtualTrials(
  experiment: RunnableExperiment,
  { threads, first = 0, count = experiment.setup.transactions }: TrialRange,
  reporter: Reporter,
): AsyncGenerator<Trial> {
  const { rate } = experiment.setup;
  const trials =
    rate === undefined
      ? mapOverThreads(trialJob, experiment, numbersFrom(first, count), { count, threads })
      : livingTrials(experiment, first, count, rate);
  let done = 0;
  reporter.progress('Simulating', done, count);
  for await (const trial of trials) {
    if (reporter.signal.aborted) return;
    if (trial) yield trial;
    reporter.progress('Simulating', trial ? ++done : done, count);
  }
}

/** One network cannot be split over threads. It yields nothing now and then, so that it can be stopped. */
async function* livingTrials(
  experiment: RunnableExperiment,
  first: number,
  count: number,
  rate: number,
): AsyncGenerator<Trial | undefined> {
  for (const trial of new Simulation(experiment).living(first, count, rate)) {
    if (trial) yield trial;
    if (!isYieldDue()) continue;
    await yieldToEventLoop();
    yield undefined;
  }
}

function* numbersFrom(first: number, count: number): Generator<number> {
  for (let tx = first; tx < first + count; tx++) yield tx;
}

import { reviveError } from '../errors.js';
import type { Experiment } from '../experiment/experiment.js';
import type { Trial } from '../experiment/trial.js';
import type { Reporter } from '../reporter.js';
import { Simulation } from '../virtual/simulation.js';
import { Breath } from './breath.js';
import { inOrder } from './ordered.js';
import { defaultThreads, runInThread, threadsAreWarm } from './pool.js';
import { share } from './shared.js';

/** Work begins on this thread. After so long it moves to others, if what is left would repay their start. */
const PROBE_MS = { cold: 150, warm: 20 };
const WORTH_THREADS_MS = { cold: 1500, warm: 150 };
/** Long enough to hide the cost of a message, short enough for progress and Ctrl-C. */
const BATCH_MS = 80;
const MAX_BATCH = 2000;

export interface TrialRange {
  /** The default is one per core. */
  readonly threads?: number;
  readonly first?: number;
  /** The default is the setup's number of transactions. */
  readonly count?: number;
}

/** An experiment's transactions in virtual time, in order, the same on any number of threads. Abort ends it early. */
export async function* virtualTrials(
  experiment: Experiment,
  { threads = defaultThreads(), first = 0, count = experiment.setup.transactions }: TrialRange,
  reporter: Reporter,
): AsyncGenerator<Trial> {
  const { rate } = experiment.setup;
  const trials =
    rate === undefined
      ? independentTrials(experiment, first, first + count, threads)
      : livingTrials(experiment, first, count, rate);
  let done = 0;
  reporter.progress('Simulating', done, count);
  for await (const trial of trials) {
    if (reporter.signal.aborted) return;
    if (trial) yield trial;
    reporter.progress('Simulating', trial ? ++done : done, count);
  }
}

/** One network cannot be split over threads. It yields nothing after each breath, so that it can be stopped. */
async function* livingTrials(
  experiment: Experiment,
  first: number,
  count: number,
  rate: number,
): AsyncGenerator<Trial | undefined> {
  const breath = new Breath();
  for (const trial of new Simulation(experiment).living(first, count, rate)) {
    if (trial) yield trial;
    if (!breath.due) continue;
    await breath.take();
    yield undefined;
  }
}

async function* independentTrials(
  experiment: Experiment,
  first: number,
  end: number,
  threads: number,
): AsyncGenerator<Trial> {
  const next = yield* trialsInline(experiment, first, end, threads > 1);
  if (next < end) yield* trialsInThreads(experiment, next, end, threads);
}

/** Returns the first transaction that it leaves to the threads. */
async function* trialsInline(
  experiment: Experiment,
  first: number,
  end: number,
  mayLeave: boolean,
): AsyncGenerator<Trial, number> {
  const simulation = new Simulation(experiment);
  const breath = new Breath();
  const state = threadsAreWarm() ? 'warm' : 'cold';
  let spentMs = 0;
  for (let tx = first; tx < end; tx++) {
    const leftMs = (spentMs / (tx - first)) * (end - tx);
    if (mayLeave && spentMs > PROBE_MS[state] && leftMs > WORTH_THREADS_MS[state] && end - tx > 1) return tx;
    const startMs = performance.now();
    const trial = simulation.trial(tx);
    spentMs += performance.now() - startMs;
    yield trial;
    if (breath.due) await breath.take();
  }
  return end;
}

export async function* trialsInThreads(
  experiment: Experiment,
  first: number,
  end: number,
  threads: number,
): AsyncGenerator<Trial> {
  const shared = share(experiment);
  let next = first;
  let size = 1;
  const batches = inOrder(threads, () => {
    if (next === end) return undefined;
    // Batches shrink toward the end, so that the threads finish together.
    const count = Math.min(size, Math.ceil((end - next) / threads));
    next += count;
    return runInThread('simulateBatch', { experiment: shared, first: next - count, count });
  });
  for await (const { trials, elapsedMs, error } of batches) {
    yield* trials;
    if (error) throw reviveError(error);
    size = Math.min(MAX_BATCH, 4 * size, Math.ceil((BATCH_MS * trials.length) / elapsedMs));
  }
}

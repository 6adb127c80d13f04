import { availableParallelism, totalmem } from 'node:os';
import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { LongTimers, longTimersOf } from '../../../node/policy-file/long-timers.js';
import { idleHooksOf } from '../../../node/policy-file/program.js';
import type { RunnableExperiment } from '../../experiment/experiment.js';
import { floodBytes, floodHeapBytes, inGibibytes } from '../../experiment/memory.js';
import type { Trial } from '../../experiment/trial.js';
import { isYieldDue, yieldToEventLoop } from '../../support/async.js';
import { InputError } from '../../support/errors.js';
import type { Reporter } from '../../support/reporter.js';
import { type Job, mapOverThreads } from '../../support/threads.js';
import { Simulation } from './simulation.js';

export const trialJob: Job<RunnableExperiment, number, Trial> = {
  name: 'trials',
  leastItemMs: 0,
  prepare(experiment) {
    const { simulation, withCoverage } = simulationOf(experiment);
    return (tx) => withCoverage(simulation.trial(tx));
  },
};

function simulationOf(experiment: RunnableExperiment): { simulation: Simulation; withCoverage(trial: Trial): Trial } {
  // Calls are counted by the object that holds the parameters, and those of other simulations must not count.
  const programs = experiment.programs.map((program) => ({ ...program, params: { ...program.params } }));
  const timers = new LongTimers();
  longTimersOf.set(programs[0].params, timers);
  return {
    simulation: new Simulation({ ...experiment, programs }),
    withCoverage(trial) {
      const idleHooks = idleHooksOf(programs[0]);
      return idleHooks ? { coverage: { idleHooks, longTimers: timers.end(trial.sighting.txid) }, ...trial } : trial;
    },
  };
}

/** From here on, V8's habit of letting the heap grow fourfold between collections wastes hundreds of MiB. */
const LARGE_FLOOD_BYTES = 2 ** 28;

export interface TrialRange {
  /** The default is one per core, or as many as the memory holds. */
  readonly threads?: number;
  readonly first?: number;
  /** The default is the setup's number of transactions. */
  readonly count?: number;
}

/** Each thread has a network of its own. Whole floods that even one could not hold are refused. */
function affordableThreads({ setup, population }: RunnableExperiment): number {
  const [nodes, links] = [population?.roles.length ?? 0, population?.dialers.length ?? 0];
  const [bytes, heapBytes] = [floodBytes(nodes, links), floodHeapBytes(nodes, links)];
  const machineBytes = Math.min(totalmem(), process.constrainedMemory() || totalmem());
  const heapLimit = getHeapStatistics().heap_size_limit;
  if (setup.until.kind === 'end' && (bytes > machineBytes || heapBytes > heapLimit)) {
    const lack =
      bytes > machineBytes
        ? `this machine has ${inGibibytes(machineBytes)}. Use a smaller network`
        : `Node's heap is limited to ${inGibibytes(heapLimit)}. Set NODE_OPTIONS=--max-old-space-size=${Math.ceil(bytes / 2 ** 20)}`;
    throw new InputError(
      `Whole floods would need about ${inGibibytes(bytes)} of memory, and ${lack}, or stop them with --until.`,
    );
  }
  // The calling thread holds one too.
  return Math.max(1, Math.min(availableParallelism(), Math.floor(machineBytes / bytes) - 1));
}

/**
 * The settings hold for the whole process. A small flood's nodes are garbage soon, but V8 may take them for long-lived
 * and make them in the old generation, where they keep all that they refer to alive. That costs a tenth of the time.
 */
function tuneCollector({ population }: RunnableExperiment): void {
  const isLarge = population && floodBytes(population.roles.length, population.dialers.length) >= LARGE_FLOOD_BYTES;
  setFlagsFromString(isLarge ? '--heap-growing-percent=100' : '--no-allocation-site-pretenuring');
}

/** An experiment's transactions in virtual time, in order, the same on any number of threads. Abort ends it early. */
export async function* virtualTrials(
  experiment: RunnableExperiment,
  { threads, first = 0, count = experiment.setup.transactions }: TrialRange,
  reporter: Reporter,
): AsyncGenerator<Trial> {
  const { rate } = experiment.setup;
  const affordable = affordableThreads(experiment);
  tuneCollector(experiment);
  let done = 0;
  const trials =
    rate === undefined
      ? mapOverThreads(trialJob, experiment, numbersFrom(first, count), { count, threads: threads ?? affordable })
      : livingTrials(experiment, first, count, rate, (over) => (done = over));
  reporter.progress('Simulating', done, count);
  for await (const trial of trials) {
    if (reporter.signal.aborted) return;
    if (trial) yield trial;
    if (rate === undefined) done++;
    reporter.progress('Simulating', done, count);
  }
}

/**
 * One network cannot be split over threads. It yields nothing now and then, so that it can be stopped.
 * `tell` gets the number that are over, some of which may wait for their turn to be yielded.
 */
async function* livingTrials(
  experiment: RunnableExperiment,
  first: number,
  count: number,
  rate: number,
  tell: (over: number) => void,
): AsyncGenerator<Trial | undefined> {
  const { simulation, withCoverage } = simulationOf(experiment);
  for (const trial of simulation.living(first, count, rate)) {
    tell(simulation.over);
    if (trial) yield withCoverage(trial);
    if (!isYieldDue()) continue;
    await yieldToEventLoop();
    yield undefined;
  }
}

function* numbersFrom(first: number, count: number): Generator<number> {
  for (let tx = first; tx < first + count; tx++) yield tx;
}

import { randomStream } from '../../node/random.js';
import type { Reporter } from '../reporter.js';
import { commandFor } from '../scenario/command.js';
import { prepare } from '../scenario/prepare.js';
import { parseScenario, type Scenario } from '../scenario/scenario.js';
import { wilson } from '../scoring/intervals.js';
import { inOrder } from '../threads/ordered.js';
import { defaultThreads, runInThread } from '../threads/pool.js';
import { share } from '../threads/shared.js';
import { nameOf, type Point, type Reading, SNAPSHOT } from './points.js';

export interface MeasureOptions {
  /** For each point. */
  readonly transactions: number;
  readonly seed: number;
  readonly threads?: number;
}

/** One estimator's trials on one run. */
export interface Measurement {
  readonly detection: number;
  readonly low: number;
  readonly high: number;
  readonly transactions: number;
  /** Of what one trial counts. Shared ties make it less than a coin's. */
  readonly variance: number;
  /** The share of trials in which the source had the top score, alone or not. */
  readonly leading: number;
  /** The `earshot run` that gives this very rate. */
  readonly command: string;
}

/** Nothing for a point that was not measured. */
export type Measurements = (reading: Reading) => Measurement | undefined;

const BATCH = { whole: 100, firstReport: 1000 };

/** Each point has a seed of its own, so that the points of a curve do not all err one way. */
function scenarioOf(point: Point, { transactions, seed }: MeasureOptions): Scenario {
  const { policy, degree, theta, until, estimators } = point;
  return parseScenario({
    topology: degree === undefined ? SNAPSHOT : `tree:d=${degree}`,
    policy,
    theta,
    until,
    estimator: estimators,
    transactions,
    seed: Math.floor(randomStream(seed, 'paper', nameOf(point)).uniform() * 1e9),
    runtime: 'virtual',
  });
}

/** Nothing if it was interrupted. */
async function measurePoint(
  scenario: Scenario,
  threads: number,
  reporter: Reporter,
  progress: (share: number) => void,
): Promise<Measurement[] | undefined> {
  const { transactions, estimator: estimators, until } = scenario;
  const work = share({ experiment: await prepare(scenario, reporter), estimators });
  const size = Math.min(until === 'reports:1' ? BATCH.firstReport : BATCH.whole, Math.ceil(transactions / threads));
  const sums = estimators.map(() => ({ credit: 0, squares: 0, leading: 0 }));
  let [started, done] = [0, 0];
  const batches = inOrder(threads, () => {
    const count = Math.min(size, transactions - started);
    started += count;
    return count > 0 ? runInThread('measureBatch', { work, first: started - count, count }) : undefined;
  });
  for await (const credits of batches) {
    if (reporter.signal.aborted) return undefined;
    for (const [place, sum] of sums.entries()) {
      for (const credit of credits[place]) {
        sum.credit += credit;
        sum.squares += credit * credit;
        sum.leading += Math.sign(credit);
      }
    }
    done += credits[0].length;
    progress(done / transactions);
  }
  return sums.map(({ credit, squares, leading }) => ({
    detection: credit / transactions,
    ...wilson(credit, transactions),
    transactions,
    variance: squares / transactions - (credit / transactions) ** 2,
    leading: leading / transactions,
    command: commandFor(scenario),
  }));
}

/** Runs each distinct point once, in virtual time on worker threads. Abort keeps the points that are finished. */
export async function measure(
  readings: readonly Reading[],
  options: MeasureOptions,
  reporter: Reporter,
): Promise<Measurements> {
  const points = new Map(readings.map(({ point }) => [nameOf(point), point]));
  const measured = new Map<string, Measurement[]>();
  const total = [...points.values()].reduce((sum, point) => sum + costOf(point), 0);
  let spent = 0;
  for (const [name, point] of points) {
    const progress = (part: number): void => reporter.progress('Measuring', (spent + part * costOf(point)) / total, 1);
    const result = await measurePoint(
      scenarioOf(point, options),
      options.threads ?? defaultThreads(),
      reporter,
      progress,
    );
    if (!result) break;
    measured.set(name, result);
    spent += costOf(point);
  }
  return ({ point, estimator }) => measured.get(nameOf(point))?.[point.estimators.indexOf(estimator)];
}

/** Roughly how many nodes a trial touches, so that progress moves evenly. */
function costOf({ policy, degree = 8, theta, until }: Point): number {
  if (until === 'reports:1') return 2 + degree / theta;
  return policy === 'trickle' ? 2 ** (degree + 1) : (101 * (degree + theta)) / theta;
}

import { randomStream } from '../../node/random/random.js';
import { execute, prepareRun } from '../run/execute.js';
import type { Scored } from '../run/score.js';
import type { Scenario } from '../scenario/keys.js';
import { commandFor } from '../scenario/keys.js';
import { parseScenario } from '../scenario/scenario.js';
import { type Rate, wilson } from '../stats/intervals.js';
import { type Reporter, SILENT } from '../support/reporter.js';
import { nameOf, type PaperRate, type PaperRun, SNAPSHOT } from './points.js';

export interface MeasureOptions {
  /** For each point. */
  readonly transactions: number;
  readonly seed: number;
  readonly threads?: number;
}

/** One estimator's trials on one run. */
export interface Measurement extends Rate {
  readonly transactions: number;
  /** Of what one trial counts. Shared ties make it less than a coin's. */
  readonly variance: number;
  /** The share of trials in which the source had the top score, alone or not. */
  readonly leading: number;
  /** The `earshot run` that gives this very rate. */
  readonly command: string;
}

/** Nothing for a point that was not measured. */
export type Measurements = (reading: PaperRate) => Measurement | undefined;

/** Each point has a seed of its own, so that the points of a curve do not all err one way. */
function scenarioOf(point: PaperRun, { transactions, seed, threads }: MeasureOptions): Scenario {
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
    threads,
  });
}

/** Nothing if it was interrupted. */
async function measurePoint(
  scenario: Scenario,
  reporter: Reporter,
  progress: (share: number) => void,
): Promise<Measurement[] | undefined> {
  const { transactions, estimator: estimators } = scenario;
  const sums = estimators.map(() => ({ credit: 0, squares: 0, leading: 0 }));
  const onScored = ({ sighting, credits }: Scored): void => {
    for (const [place, credit] of credits.entries()) {
      sums[place].credit += credit;
      sums[place].squares += credit * credit;
      sums[place].leading += Math.sign(credit);
    }
    progress((sighting.tx + 1) / transactions);
  };
  // The points stop relay early on purpose, and what a run would say of that does not concern the figures.
  const quiet = { ...SILENT, signal: reporter.signal };
  const { status } = await execute(await prepareRun(scenario, reporter), quiet, { onScored, skipRecord: true });
  if (status !== 'complete') return undefined;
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
  readings: readonly PaperRate[],
  options: MeasureOptions,
  reporter: Reporter,
): Promise<Measurements> {
  const points = new Map(readings.map(({ point }) => [nameOf(point), point]));
  const measured = new Map<string, Measurement[]>();
  const total = [...points.values()].reduce((sum, point) => sum + costOf(point), 0);
  let spent = 0;
  for (const [name, point] of points) {
    const progress = (part: number): void => reporter.progress('Measuring', (spent + part * costOf(point)) / total, 1);
    const result = await measurePoint(scenarioOf(point, options), reporter, progress);
    if (!result) break;
    measured.set(name, result);
    spent += costOf(point);
  }
  return ({ point, estimator }) => measured.get(nameOf(point))?.[point.estimators.indexOf(estimator)];
}

/** Roughly how many nodes a trial touches, so that progress moves evenly. */
function costOf({ policy, degree = 8, theta, until }: PaperRun): number {
  if (until === 'reports:1') return 2 + degree / theta;
  return policy === 'trickle' ? 2 ** (degree + 1) : (101 * (degree + theta)) / theta;
}

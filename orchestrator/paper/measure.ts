import { randomStream } from '../../node/random/random.js';
import type { Scenario } from '../scenario/keys.js';
import { commandFor } from '../scenario/keys.js';
import { parseScenario } from '../scenario/scenario.js';
import type { Rate } from '../stats/intervals.js';
import { measureTasks } from '../study/cells.js';
import type { Reporter } from '../support/reporter.js';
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

/** Runs each distinct point once, in virtual time on worker threads. Abort keeps the points that are finished. */
export async function measure(
  readings: readonly PaperRate[],
  options: MeasureOptions,
  reporter: Reporter,
): Promise<Measurements> {
  const points = new Map(readings.map(({ point }) => [nameOf(point), point]));
  const measured = new Map<string, Measurement[]>();
  const tasks = [...points].map(([name, point]) => ({
    name,
    scenario: scenarioOf(point, options),
    cost: costOf(point),
  }));
  for await (const [{ name, scenario }, { summary, spread }] of measureTasks(tasks, reporter)) {
    const common = { transactions: summary.transactions, command: commandFor(scenario) };
    const rates = Object.values(summary.estimators).map(
      ({ detection, low, high }) => ({ detection, low, high }) as Rate,
    );
    measured.set(
      name,
      rates.map((rate, place) => ({ ...rate, ...spread[place], ...common })),
    );
  }
  return ({ point, estimator }) => measured.get(nameOf(point))?.[point.estimators.indexOf(estimator)];
}

/** Roughly how many nodes a trial touches, so that progress moves evenly. */
function costOf({ policy, degree = 8, theta, until }: PaperRun): number {
  if (until === 'reports:1') return 2 + degree / theta;
  return policy === 'trickle' ? 2 ** (degree + 1) : (101 * (degree + theta)) / theta;
}

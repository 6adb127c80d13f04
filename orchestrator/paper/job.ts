import { randomStream } from '../../node/random.js';
import { InfiniteTree } from '../../topologies/infinite-tree.js';
import { EstimatorSet } from '../estimation/estimator-set.js';
import { expectedGrid } from '../estimation/grid.js';
import { creditOf, standingOf } from '../estimation/ranking.js';
import { resolveEstimators } from '../estimation/registry.js';
import type { Experiment } from '../experiment/experiment.js';
import { sourceIn } from '../scoring/hops.js';
import { builtOnce, type Shared } from '../threads/shared.js';
import { Simulation } from '../virtual/simulation.js';

export interface PointWork {
  readonly experiment: Experiment;
  readonly estimators: readonly string[];
}

export interface MeasureTask {
  readonly work: Shared<PointWork>;
  readonly first: number;
  readonly count: number;
}

const toolsOf = builtOnce(({ experiment, estimators }: PointWork) => ({
  simulation: new Simulation(experiment),
  set: new EstimatorSet(experiment, expectedGrid(experiment), resolveEstimators(estimators), [], () => {}),
}));

/** Simulates and estimates on one thread. Per estimator, it returns what each trial counts toward detection. */
export function measureBatch({ work, first, count }: MeasureTask): Float64Array[] {
  const { simulation, set } = toolsOf(work);
  const credits = set.estimators.map(() => new Float64Array(count));
  for (let tx = first; tx < first + count; tx++) {
    const { sighting, truth } = simulation.trial(tx);
    const { observation, suspects } = set.estimate(sighting);
    const source =
      observation.graph instanceof InfiniteTree
        ? sourceIn(observation.graph, truth, randomStream(set.design.setup.seed, 'way out', tx))
        : truth.source;
    for (const [place, found] of suspects.entries()) credits[place][tx - first] = creditOf(standingOf(found, source));
  }
  return credits;
}

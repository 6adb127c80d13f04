import type { Suspects } from '../../supernode/estimator.js';
import type { Observation } from '../../supernode/observation.js';
import type { Sighting } from '../experiment/trial.js';
import { isBuiltIn, resolveEstimators } from '../scenario/estimators.js';
import { type Job, mapOverThreads } from '../support/threads.js';
import { type Estimation, EstimatorSet, type SetRecipe } from './estimator-set.js';

/** What a thread makes of one sighting: suspects per estimator, and any notices that they gave on the way. */
export interface ThreadEstimate {
  readonly suspects: readonly Suspects[];
  readonly notices: readonly string[];
}

export const estimationJob: Job<SetRecipe, Sighting, ThreadEstimate | Estimation> = {
  name: 'estimation',
  leastItemMs: 0.5,
  prepare({ experiment, grid, names, models }) {
    const notices: string[] = [];
    const set = new EstimatorSet(experiment, grid, resolveEstimators(names), models, (text) => notices.push(text));
    // Typed arrays cross to another thread many times faster than plain ones.
    const packed = ({ nodes, scores }: Suspects): Suspects => ({
      nodes: new Int32Array(nodes),
      scores: new Float64Array(scores),
    });
    return (sighting) => ({ suspects: set.estimate(sighting).suspects.map(packed), notices: notices.splice(0) });
  },
};

/** Completes what came back from a thread. */
export function estimationFrom(set: EstimatorSet, sighting: Sighting, found: ThreadEstimate | Estimation): Estimation {
  if ('observation' in found) return found;
  for (const notice of found.notices) set.knowledge.notice(notice);
  return { sighting, observation: set.observe(sighting), suspects: found.suspects };
}

/** Each of `count` items with what the estimators make of its sighting, in order. They see nothing else of it. */
export async function* estimateAll<Item extends { readonly sighting: Sighting }>(
  set: EstimatorSet,
  items: AsyncIterable<Item>,
  { count, threads }: { count: number; threads?: number },
): AsyncGenerator<[Item, Estimation]> {
  // A user's function cannot cross to a thread, and an infinite tree numbers its nodes as an estimator walks it.
  const mayLeave = set.experiment.population !== undefined && set.estimators.every(isBuiltIn);
  const waiting: Item[] = [];
  async function* sightings(): AsyncGenerator<Sighting> {
    for await (const item of items) {
      waiting.push(item);
      yield item.sighting;
    }
  }
  const { wallet } = set.experiment.setup;
  let ofWallet: Observation[] = [];
  // No built-in estimator reads a wallet's earlier transactions, so only this thread keeps them.
  const here = (sighting: Sighting): Estimation => {
    if (wallet === 1 || mayLeave) return set.estimate(sighting);
    if (sighting.tx % wallet === 0) ofWallet = [];
    const estimation = set.estimate(sighting, ofWallet);
    ofWallet = [...ofWallet, set.observe(sighting)];
    return estimation;
  };
  const options = { count, threads: mayLeave ? threads : 1, here };
  for await (const found of mapOverThreads(estimationJob, set.recipe, sightings(), options)) {
    const item = waiting.shift() as Item;
    yield [item, estimationFrom(set, item.sighting, found)];
  }
}

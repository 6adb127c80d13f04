import { type Estimate, type Estimator, EstimatorError, type Knowledge } from '../estimator.js';
import { Inference, reportsNeeded } from './posterior/inference.js';

/** The probability of each node being the source under diffusion: exact on trees up to a time grid. */
export const posterior: Estimator = {
  name: 'posterior',
  givesProbabilities: true,
  reportsNeeded,
  objection,
  prepare(knowledge: Knowledge): Estimate {
    const reason = objection(knowledge);
    if (reason) throw new EstimatorError(`posterior does not fit: ${reason}`);
    if (!knowledge.idealNetwork) {
      knowledge.notice(
        'posterior assumes that links have no latency and that every node relays. This network differs, so its ' +
          'probabilities may be off: learned trains on the network as it is.',
      );
    }
    const inference = new Inference(knowledge);
    return (observation, random) => inference.suspects(observation, random);
  },
};

function objection(knowledge: Knowledge): string | undefined {
  if (!knowledge.evidence.timestamps) {
    return 'it needs timestamps, and the snapshot adversary has none. Use rumor-centrality.';
  }
  if (!Number.isFinite(knowledge.graph.size)) {
    return 'it needs a finite graph. Give the tree a depth, as in tree:d=4,depth=7.';
  }
  if (knowledge.builtIn?.name !== 'diffusion') {
    return 'it holds only when every node runs the built-in diffusion. Use learned, which fits any policy.';
  }
  if (knowledge.spiesDrop || (knowledge.evidence.spies && knowledge.evidence.supernode)) {
    return 'it models either an eavesdropper or spies that relay. Use learned, which fits any adversary with timestamps.';
  }
  if (!knowledge.allLinksKnown) {
    return 'it weighs every path from a candidate, and the adversary knows only some of the links. Use learned.';
  }
  return undefined;
}

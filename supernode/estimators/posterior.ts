import { type Estimate, type Estimator, EstimatorError, type Setting } from '../estimator.js';
import { Inference, reportsNeeded } from './posterior/inference.js';

/** The probability of each node being the source under diffusion: exact on trees up to a time grid. */
export const posterior: Estimator = {
  name: 'posterior',
  givesProbabilities: true,
  reportsNeeded,
  objection,
  prepare(setting: Setting): Estimate {
    const reason = objection(setting);
    if (reason) throw new EstimatorError(`posterior does not fit: ${reason}`);
    if (!setting.idealNetwork) {
      setting.notice(
        'posterior assumes that links have no latency and that every node relays. This network differs, so its ' +
          'probabilities may be off: learned trains on the network as it is.',
      );
    }
    const inference = new Inference(setting);
    return (observation, random) => inference.suspects(observation, random);
  },
};

function objection(setting: Setting): string | undefined {
  if (!setting.evidence.timestamps) {
    return 'it needs timestamps, and the snapshot adversary has none. Use rumor-centrality.';
  }
  if (!Number.isFinite(setting.graph.size)) {
    return 'it needs a finite graph. Give the tree a depth, as in tree:d=4,depth=7.';
  }
  if (setting.builtIn?.name !== 'diffusion') {
    return 'it holds only when every node runs the built-in diffusion. Use learned, which fits any policy.';
  }
  if (setting.spiesDrop || (setting.evidence.spies && setting.evidence.supernode)) {
    return 'it models either an eavesdropper or spies that relay. Use learned, which fits any adversary with timestamps.';
  }
  if (!setting.allLinksKnown) {
    return 'it weighs every path from a candidate, and the adversary knows only some of the links. Use learned.';
  }
  return undefined;
}

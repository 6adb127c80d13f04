import { type Estimate, type Estimator, EstimatorError, type Setting } from '../estimator.js';
import { type LearnedModel, MODEL_VERSION, parseModel } from './learned/model.js';
import { estimateWith } from './learned/ranker.js';
import { train } from './learned/train.js';

/** An adversary that knows the policy: it trains a small network on simulated spreads of the scenario under test. */
export const learned: Estimator<LearnedModel> = {
  name: 'learned',
  givesProbabilities: true,
  objection,
  training: {
    version: MODEL_VERSION,
    train: async (setting, trainer) => train(fitting(setting), trainer),
  },
  prepare: (setting, model): Estimate => estimateWith(fitting(setting), parseModel(model)),
};

function objection(setting: Setting): string | undefined {
  if (!setting.evidence.timestamps) {
    return 'it needs timestamps, and the snapshot adversary has none. Use rumor-centrality.';
  }
  if (!Number.isFinite(setting.graph.size)) {
    return 'it needs a finite graph. Give the tree a depth, as in tree:d=4,depth=7.';
  }
  return undefined;
}

function fitting(setting: Setting): Setting {
  const reason = objection(setting);
  if (reason) throw new EstimatorError(`learned does not fit: ${reason}`);
  return setting;
}

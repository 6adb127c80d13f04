import { setImmediate } from 'node:timers/promises';
import type { Estimate, Estimator, Knowledge, LabelledObservation, Trainer } from '../estimator.js';
import { EstimatorError } from '../estimator.js';
import { fitSlopes, type GapSample, gapSample } from './learned/calibration.js';
import { type Example, exampleOf, standardise, usedFeatures } from './learned/examples.js';
import { Features } from './learned/features.js';
import { Fit } from './learned/fit.js';
import { type LearnedModel, MODEL_VERSION, parseModel } from './learned/model.js';
import { pilotSpreads, trainingSizeFrom } from './learned/pilot.js';
import { estimateWith, rankerOf } from './learned/ranker.js';
import { freshSpreads } from './learned/spreads.js';

/** Work pauses this often, so that the process can draw its progress, serve its pages and hear an interrupt. */
const SPREADS_PER_PAUSE = 25;
const FEW_HELD_OUT = 250;
/** Where on the progress bar each stage ends. */
const PROGRESS = { pilot: 0.03, examples: 0.63, fit: 0.85, heldOut: 1 };

async function train(knowledge: Knowledge, trainer: Trainer): Promise<LearnedModel> {
  const { available } = trainer;
  const pilot = await trainer.simulate(0, pilotSpreads(knowledge, available), knowledge.graph.size);
  const { reading, fitted, heldOut, hiddenUnits } = trainingSizeFrom(knowledge, pilot, trainer.random, available);
  let progress = PROGRESS.pilot;
  const advance = async (share: number): Promise<void> => {
    progress = Math.min(1, progress + share);
    trainer.progress(progress);
    await setImmediate();
  };
  const fresh = freshSpreads(trainer, pilot.length, [fitted - pilot.length, heldOut], reading.reports);
  const forFreshSpreads = async (count: number, until: number, use: (spread: LabelledObservation) => void) => {
    const share = ((until - progress) * SPREADS_PER_PAUSE) / count;
    for (let done = 1; done <= count; done++) {
      use((await fresh.next()).value as LabelledObservation);
      if (done % SPREADS_PER_PAUSE === 0) await advance(share);
    }
  };

  const features = new Features(knowledge, reading);
  const examples: Example[] = pilot.map((spread) => exampleOf(spread, features, trainer.random));
  await forFreshSpreads(fitted - pilot.length, PROGRESS.examples, (spread) => {
    examples.push(exampleOf(spread, features, trainer.random));
  });

  const { means, scales } = standardise(examples, features.count);
  const used = usedFeatures(scales);
  const fit = new Fit(examples, used.length, hiddenUnits, trainer.random);
  for (let epoch = 0; epoch < fit.epochs; epoch++) {
    fit.epoch();
    await advance((PROGRESS.fit - PROGRESS.examples) / fit.epochs);
  }
  const { weights } = fit.network;
  const units = Array.from({ length: hiddenUnits }, (_, unit) => {
    const stored = new Float64Array(features.count + 2);
    const first = unit * (used.length + 2);
    for (const [input, place] of [...used, features.count, features.count + 1].entries())
      stored[place] = weights[first + input];
    return rounded(stored);
  });
  const network = { version: MODEL_VERSION, reading, means: rounded(means), scales: rounded(scales), units } as const;

  const rank = rankerOf(knowledge, network);
  const samples: GapSample[] = [];
  const gains: number[] = [];
  await forFreshSpreads(heldOut, PROGRESS.heldOut, ({ observation, source }) => {
    const { gaps, leaders } = rank(observation);
    samples.push(gapSample(gaps, source));
    if (leaders.length === 0) return;
    const credit = gaps[source] === 0 ? 1 / gaps.filter((gap) => gap === 0).length : 0;
    gains.push(credit - (leaders.includes(source) ? 1 / leaders.length : 0));
  });
  const slopes = rounded(fitSlopes(samples));
  trainer.progress(1);
  // A network that had few spreads may be far worse than it seems, so it must win by half a standard error.
  const margin = heldOut < FEW_HELD_OUT ? 0.5 * Math.max(1, Math.hypot(...gains)) : 0;
  return { ...network, slopes, followsFirstReport: gains.reduce((a, b) => a + b, 0) < margin };
}

/** Six digits are more than training can tell, and halve the size of a stored model. */
function rounded(values: ArrayLike<number>): number[] {
  // Adding 0 turns -0, which JSON cannot hold, into 0.
  return Array.from(values, (value) => Number(value.toPrecision(6)) + 0);
}

/** An adversary that knows the policy: it trains a small network on simulated spreads of the scenario under test. */
export const learned: Estimator<LearnedModel> = {
  name: 'learned',
  givesProbabilities: true,
  objection,
  reportsNeeded: (_knowledge, model) => model?.reading.reports ?? Number.POSITIVE_INFINITY,
  training: {
    version: MODEL_VERSION,
    train: async (knowledge, trainer) => train(fitting(knowledge), trainer),
  },
  prepare: (knowledge, model): Estimate => estimateWith(fitting(knowledge), parseModel(model)),
};

function objection(knowledge: Knowledge): string | undefined {
  if (!knowledge.evidence.timestamps) {
    return 'it needs timestamps, and the snapshot adversary has none. Use rumor-centrality.';
  }
  if (!Number.isFinite(knowledge.graph.size)) {
    return 'it needs a finite graph. Give the tree a depth, as in tree:d=4,depth=7.';
  }
  return undefined;
}

function fitting(knowledge: Knowledge): Knowledge {
  const reason = objection(knowledge);
  if (reason) throw new EstimatorError(`learned does not fit: ${reason}`);
  return knowledge;
}

import type { LabelledObservation, Setting, Trainer } from '../../estimator.js';
import { type Example, exampleOf, standardise } from './examples.js';
import { Features } from './features.js';
import { Fit, T } from './fit.js';
import { type LearnedModel, MODEL_VERSION } from './model.js';
import { UNIT_LENGTH } from './network.js';
import { rankerOf } from './ranker.js';
import { type Reading, timelineOf } from './timeline.js';

/** Spreads are fetched this many at a time, and only their examples are kept. */
const BATCH_SPREADS = 500;
const HELD_OUT_SHARE = 0.15;
/** The share of the progress bar that simulation fills. */
const SIMULATION_SHARE = 0.7;

/** Small graphs are those of quick comparisons and the demo, where nobody wants to wait. */
function spreadsFor(nodes: number): number {
  return T.spreads || Math.min(12_000, Math.max(3000, 12 * nodes));
}

export async function train(setting: Setting, trainer: Trainer): Promise<LearnedModel> {
  const spreads = spreadsFor(setting.graph.size);
  const firstBatch = await trainer.simulate(0, BATCH_SPREADS, T.reports);
  const reading = readingFor(setting, firstBatch);
  const features = new Features(setting, reading);
  const examples: Example[] = [];
  for (let first = 0; first < spreads; first += BATCH_SPREADS) {
    const count = Math.min(BATCH_SPREADS, spreads - first);
    const batch = first === 0 ? firstBatch : await trainer.simulate(first, count, reading.reports);
    for (const spread of batch) examples.push(exampleOf(spread, features, trainer.random));
    trainer.progress((SIMULATION_SHARE * (first + count)) / spreads);
  }

  const { means, scales } = standardise(examples);
  const heldOut = examples.splice(0, Math.max(BATCH_SPREADS, HELD_OUT_SHARE * spreads));
  const fit = new Fit(examples, T.epochs, trainer.random);
  for (let epoch = 1; epoch <= T.epochs; epoch++) {
    fit.epoch();
    trainer.progress(SIMULATION_SHARE + ((1 - SIMULATION_SHARE) * epoch) / (T.epochs + 1));
    // Lets the process draw its progress, serve its pages and hear an interrupt.
    await new Promise((resolve) => setImmediate(resolve));
  }
  fit.calibrate(heldOut);

  const { weights, units } = fit.network;
  const model: LearnedModel = {
    version: MODEL_VERSION,
    reading,
    means,
    scales,
    units: Array.from({ length: units }, (_, unit) => [...weights.slice(unit * UNIT_LENGTH, (unit + 1) * UNIT_LENGTH)]),
    followsFirstReport: false,
  };
  model.followsFirstReport = losesToFirstTimestamp(setting, model, firstBatch);
  trainer.progress(1);
  return model;
}

function readingFor(setting: Setting, spreads: readonly LabelledObservation[]): Reading {
  const stepMs = setting.step?.firstReportsOnGrid ? setting.step.ms : 0;
  const reading = { reports: T.reports, stepMs, lagMs: setting.scaleMs > 0 ? setting.scaleMs : 1 };
  const lagsMs = spreads
    .map(({ observation }) => timelineOf(observation, reading))
    .map(({ nodes, timesMs }) => timesMs[Math.min(4, nodes.length - 1)] - timesMs[0])
    .filter((lagMs) => lagMs > 1e-6)
    .sort((a, b) => a - b);
  return { ...reading, lagMs: lagsMs[lagsMs.length >> 1] ?? reading.lagMs };
}

/** Whether first timestamp finds more of the sources of `spreads`, by over half a standard error. */
function losesToFirstTimestamp(
  setting: Setting,
  model: LearnedModel,
  spreads: readonly LabelledObservation[],
): boolean {
  const rank = rankerOf(setting, model);
  const credit = (named: readonly number[], source: number): number => (named.includes(source) ? 1 / named.length : 0);
  let gain = 0;
  let variance = 0;
  for (const { observation, source } of spreads) {
    const suspects = rank(observation);
    const scores = Array.from(suspects.scores);
    const best = scores.reduce((a, b) => Math.max(a, b), 0);
    const named = Array.from(suspects.nodes).filter((_, place) => scores[place] === best);
    const { nodes, leaders } = timelineOf(observation, model.reading);
    const difference = credit(named, source) - credit(nodes.slice(0, leaders), source);
    gain += difference;
    variance += difference ** 2;
  }
  return gain < -Math.sqrt(variance) / 2;
}

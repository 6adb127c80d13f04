import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { PolicyProgram } from '../../node/policy-program.js';
import { randomStream } from '../../node/random.js';
import type { Estimator, LabelledObservation, Setting, Trainer } from '../../supernode/estimator.js';
import { InfiniteTree } from '../../topologies/infinite-tree.js';
import type { Design, Experiment } from '../experiment/experiment.js';
import type { Setup, Until } from '../experiment/setup.js';
import { PACKAGE_ROOT } from '../paths.js';
import type { Reporter } from '../reporter.js';
import { sourceIn } from '../scoring/hops.js';
import { dependenceOf } from '../scoring/mean.js';
import { virtualTrials } from '../threads/trials.js';
import { readModel, saveModel } from './model-cache.js';
import { recordedPrograms } from './programs.js';
import { isBuiltIn } from './registry.js';
import { observationOf } from './setting.js';

/** A scored run's seeds are numbers, so none is ever this one. */
const TRAINING_SEED = 'training';

export interface TrainingOptions {
  /** 1 keeps all work in the calling thread. The default is one per core. */
  readonly threads?: number;
  /** For a saved run, whose design holds no code: the policy files that the user named, by hash. */
  readonly sources?: ReadonlyMap<string, PolicyProgram['source']>;
}

/** The estimator's model for this scenario: from the cache, or trained now. An abort throws the signal's reason. */
export async function modelFor(
  estimator: Estimator,
  experiment: Design & Partial<Experiment>,
  setting: Setting,
  { threads, sources }: TrainingOptions,
  reporter: Reporter,
): Promise<unknown> {
  const { name, training } = estimator;
  if (!training) return undefined;
  const design = { setup: trainingSetup(experiment.setup), population: experiment.population };
  const key = cacheKey(estimator, design, setting);
  const cached = await readModel(key);
  if (cached !== undefined && isUsable(estimator, setting, cached)) return cached;
  reporter.signal.throwIfAborted();
  const programs = experiment.programs ?? recordedPrograms(design.setup, sources);
  const trainer = trainerFor(name, { ...design, programs }, setting, threads, reporter);
  const json = JSON.stringify((await training.train(setting, trainer)) ?? null);
  await saveModel(key, json, setting.notice);
  // Read back, so that a fresh model and a cached one give the same scores.
  return JSON.parse(json);
}

function trainingSetup(setup: Setup): Setup {
  const { adversary } = setup;
  const drawsOnSeed =
    adversary.kind !== 'snapshot' && (adversary.knownLinks < 1 || (adversary.kind === 'spies' && adversary.fixed));
  return {
    ...setup,
    seed: drawsOnSeed ? setup.seed : 0,
    drawSeed: TRAINING_SEED,
    relaySeed: TRAINING_SEED,
    transactions: 0,
    sources: 'random',
    wallet: 1,
    rate: dependenceOf(setup).sharedState ? setup.rate : undefined,
    spreads: 0,
  };
}

function cacheKey(estimator: Estimator, { setup, population }: Design, { step }: Setting): string {
  const { version } = JSON.parse(readFileSync(join(PACKAGE_ROOT, 'package.json'), 'utf8'));
  const policies = setup.policies.map(({ file, ...policy }) => ({ ...policy, file: file?.sha256 }));
  const scenario = [
    version,
    estimator.name,
    isBuiltIn(estimator),
    estimator.training?.version,
    { ...setup, policies },
    step,
    population?.labels.length,
  ];
  const hash = createHash('sha256').update(JSON.stringify(scenario, inKeyOrder));
  for (const part of ['dialers', 'listeners', 'roles', 'policies', 'spyLinks', 'regions'] as const) {
    hash.update(population?.[part] ?? '');
  }
  return hash.digest('hex');
}

/** A setup that was read from a record has its keys in another order than a fresh one. */
function inKeyOrder(_key: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}

function isUsable(estimator: Estimator, setting: Setting, model: unknown): boolean {
  try {
    estimator.prepare(setting, model);
    return true;
  } catch {
    return false;
  }
}

function trainerFor(
  name: string,
  experiment: Experiment,
  setting: Setting,
  threads: number | undefined,
  reporter: Reporter,
): Trainer {
  const { signal } = reporter;
  return {
    random: randomStream(TRAINING_SEED, name),
    progress(share) {
      signal.throwIfAborted();
      reporter.progress(`Training ${name}`, share, 1);
    },
    async simulate(first, count, reports) {
      const stopped = { ...experiment, setup: { ...experiment.setup, until: earlyStop(experiment.setup, reports) } };
      const spreads: LabelledObservation[] = [];
      const quiet = { signal, notice() {}, progress() {} };
      for await (const { sighting, truth } of virtualTrials(stopped, { threads, first, count }, quiet)) {
        const observation = observationOf(sighting, experiment, setting);
        const { graph, tx } = observation;
        const source =
          graph instanceof InfiniteTree
            ? sourceIn(graph, truth, randomStream(TRAINING_SEED, 'way out', tx))
            : truth.source;
        spreads.push({ observation, source });
      }
      signal.throwIfAborted();
      return spreads;
    },
  };
}

function earlyStop({ until, adversary }: Setup, reports: number): Until {
  if (until.kind === 'time' || adversary.kind === 'snapshot') return until;
  return { kind: 'reports', count: Math.min(reports, until.kind === 'reports' ? until.count : reports) };
}

import { createHash } from 'node:crypto';
import type { CompiledFile } from '../../node/policy-file/program.js';
import { randomStream } from '../../node/random/random.js';
import type { Estimator, Knowledge, LabelledObservation, Trainer } from '../../supernode/estimator.js';
import { adversaryOf } from '../../supernode/profile.js';
import { simulates } from '../experiment/abilities.js';
import { type Experiment, isMemoryless, type RunnableExperiment } from '../experiment/experiment.js';
import type { Setup, Until } from '../experiment/setup.js';
import { type Case, sourceIn } from '../experiment/trial.js';
import { virtualTrials } from '../runtimes/virtual/trials.js';
import { isBuiltIn } from '../scenario/estimators.js';
import { recordedCode } from '../scenario/recorded-files.js';
import { Cache } from '../support/cache.js';
import { type Reporter, SILENT } from '../support/reporter.js';
import { observationOf } from './knowledge.js';
import { practiceTrainer } from './practice.js';

/** A scored run's seeds are numbers, so none is ever this one. */
const TRAINING_SEED = 'training';
const MODELS = new Cache('models', 'the trained model');

export interface TrainingOptions {
  /** 1 keeps all work in the calling thread. The default is one per core. */
  readonly threads?: number;
  /** For a saved run, whose experiment holds no code: the files that the user named, by hash. */
  readonly sources?: ReadonlyMap<string, CompiledFile>;
  /** What to train on, in place of simulated spreads. A run of real daemons has nothing else. */
  readonly practice?: () => AsyncIterable<Case>;
}

/** The estimator's model for this scenario: from the cache, or trained now. An abort throws the signal's reason. */
export async function modelFor(
  estimator: Estimator,
  experiment: Experiment & Partial<RunnableExperiment>,
  knowledge: Knowledge,
  options: TrainingOptions,
  reporter: Reporter,
): Promise<unknown> {
  const { name, training } = estimator;
  if (!training) return undefined;
  // Through JSON, so that a fresh model and a cached one give the same scores.
  const trained = async (trainer: Trainer): Promise<unknown> =>
    JSON.parse(JSON.stringify((await training.train(knowledge, trainer)) ?? null));
  if (options.practice || !simulates(experiment.setup)) {
    reporter.signal.throwIfAborted();
    // The caller knows where these transactions came from, so the model is not cached.
    return trained(await practiceTrainer(name, options.practice?.(), experiment, knowledge, reporter));
  }
  const { threads, sources } = options;
  const practice = { setup: trainingSetup(experiment.setup), population: experiment.population };
  const key = cacheKey(estimator, practice, knowledge);
  const cached = MODELS.read(key);
  if (cached !== undefined) return cached;
  reporter.signal.throwIfAborted();
  const { programs, adversaryFiles } = experiment.programs
    ? (experiment as RunnableExperiment)
    : recordedCode(experiment.setup, sources);
  const simulated = { ...practice, programs, adversaryFiles };
  const { practice: count } = experiment.setup;
  const trainer = count
    ? await practiceTrainer(
        name,
        simulatedPractice(simulated, count, threads, reporter),
        experiment,
        knowledge,
        reporter,
      )
    : trainerFor(name, simulated, knowledge, threads, reporter);
  const model = await trained(trainer);
  await MODELS.write(key, model, knowledge.notice);
  return model;
}

/** Whole spreads to train on, with seeds that no scored run uses. */
export async function* simulatedPractice(
  experiment: RunnableExperiment,
  count: number,
  threads: number | undefined,
  { signal }: Reporter,
): AsyncGenerator<Case> {
  yield* virtualTrials(
    { ...experiment, setup: trainingSetup(experiment.setup) },
    { threads, count },
    { ...SILENT, signal },
  );
  signal.throwIfAborted();
}

function trainingSetup(setup: Setup): Setup {
  const { knownLinks, spies, shortLinks } = adversaryOf(setup);
  const drawsOnSeed = knownLinks < 1 || spies?.fixed;
  return {
    ...setup,
    seed: drawsOnSeed ? setup.seed : 0,
    drawSeed: TRAINING_SEED,
    relaySeed: TRAINING_SEED,
    transactions: 0,
    sources: 'random',
    onlyAdopters: undefined,
    wallet: 1,
    payments: undefined,
    // In an independent trial every short link is new, which would teach the wrong ages.
    rate: !isMemoryless(setup) || setup.churn || shortLinks > 0 ? setup.rate : undefined,
    scoredShare: undefined,
    spreads: 0,
  };
}

function cacheKey(estimator: Estimator, { setup, population }: Experiment, { step }: Knowledge): string {
  const policies = setup.policies.map(({ file, ...policy }) => ({ ...policy, file: file?.sha256 }));
  const scenario = [
    estimator.name,
    isBuiltIn(estimator),
    estimator.training?.version,
    { ...setup, policies },
    step,
    population?.labels.length,
  ];
  const hash = createHash('sha256').update(JSON.stringify(scenario, inKeyOrder));
  for (const part of [
    'dialers',
    'listeners',
    'kinds',
    'roles',
    'policies',
    'supernodeLinks',
    'regions',
    'fixedSpies',
  ] as const) {
    hash.update(population?.[part] ?? '');
  }
  return hash.digest('hex');
}

/** A setup that was read from a record has its keys in another order than a fresh one. */
function inKeyOrder(_key: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}

function trainerFor(
  name: string,
  experiment: RunnableExperiment,
  knowledge: Knowledge,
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
      const stopped = { ...experiment, setup: { ...experiment.setup, until: earlyStop(experiment, reports) } };
      const spreads: LabelledObservation[] = [];
      for await (const { sighting, truth } of virtualTrials(
        stopped,
        { threads, first, count },
        { ...SILENT, signal },
      )) {
        const observation = observationOf(sighting, experiment, knowledge);
        spreads.push({ observation, source: sourceIn(observation, truth, TRAINING_SEED) });
      }
      signal.throwIfAborted();
      return spreads;
    },
  };
}

function earlyStop({ setup, population }: Experiment, reports: number): Until {
  const { until } = setup;
  // One that asks for every node's report wants the whole spread, as the scored run will have it.
  if (population && reports >= population.roles.length) return until;
  if (until.kind === 'time' || adversaryOf(setup).snapshotAtMs !== undefined) return until;
  return { kind: 'reports', count: Math.min(reports, until.kind === 'reports' ? until.count : reports) };
}

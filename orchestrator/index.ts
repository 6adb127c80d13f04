// The package's public interface. Its types are narrower than what lies behind them, since they are promised for good.

import type { Estimator } from '../supernode/estimator.js';
import { Topology } from '../topologies/graph.js';
import type { Audit } from './audit/result.js';
import type { Comparison } from './compare/result.js';
import type { Sighting, Truth } from './experiment/trial.js';
import { openStoredRun } from './record/open.js';
import { runScenario } from './run/execute.js';
import { estimateRun } from './run/score.js';
import { loadEstimators } from './scenario/estimators.js';
import { FileCache } from './scenario/file-cache.js';
import type { Scenario } from './scenario/keys.js';
import { parseValues, readScenario } from './scenario/scenario.js';
import type { RunSummary } from './scoring/summary.js';
import type { Study } from './study/result.js';
import { InputError } from './support/errors.js';
import { keepingNotices, type Reporter, SILENT } from './support/reporter.js';
import { suggestion } from './support/suggest.js';
import { quoted } from './support/wording.js';

export * from '../node/policies/api.js';
export {
  type Adversary,
  type Behaviour,
  defineAdversary,
  type Heard,
  type Introduction,
  type Link,
  type Means,
  type Network,
  type PassesOn,
  type Port,
} from '../supernode/adversaries/api.js';
export type { Estimator, Knowledge, Suspects } from '../supernode/estimator.js';
export type { Messages, Observation } from '../supernode/observation.js';
export type { Graph } from '../topologies/graph.js';
export type { Audit, Finding } from './audit/result.js';
export type { Comparison } from './compare/result.js';
export type { Sighting, Truth } from './experiment/trial.js';
export type { RunSummary } from './scoring/summary.js';
export type { Study } from './study/result.js';

/** The keys of a scenario file. Each has the default of its flag. */
export type ScenarioInput = Partial<Omit<Scenario, 'estimator'>> & { readonly estimator?: string | readonly string[] };

/** The flags of `earshot audit`. */
export interface AuditInput {
  readonly policy: string;
  readonly baseline?: string;
  readonly transactions?: number;
  readonly seed?: number;
  readonly out?: string;
}

/** The keys of a comparison's file. */
export type ComparisonInput = Omit<ScenarioInput, 'policy' | 'adversary' | 'theta'> & {
  readonly policy: string | readonly string[];
  readonly baseline?: string;
  readonly adversary?: string | readonly string[];
  readonly theta?: number | readonly number[];
  /** Such as `inbound=1s,2s,5s`. */
  readonly sweep?: string;
};

/** The keys of a study's file. */
export type StudyInput = Omit<ScenarioInput, 'policy' | 'adversary'> & {
  readonly policy?: string | readonly string[];
  readonly adversary?: string | readonly string[];
  /** `policy`, `estimator` or a key that is varied. */
  readonly curves?: string;
  /** Such as `adversary.p=0.05,0.1`, or `{ 'adversary.p': [0.05, 0.1] }`. */
  readonly vary?: string | readonly string[] | Readonly<Record<string, readonly (string | number)[]>>;
  readonly graphs?: number;
  /** On each graph, in place of `transactions`. Each pays `wallet` times. */
  readonly senders?: number;
  readonly draw?: 'detection' | 'delay' | 'traffic';
};

export interface RunOptions {
  /** Stops the work. The result then scores what was finished, with the status `interrupted`. */
  readonly signal?: AbortSignal;
  /** The result lists the notices too. */
  readonly onNotice?: (message: string) => void;
  readonly onProgress?: (stage: string, done: number, total: number) => void;
}

export interface EstimateOptions extends RunOptions {
  /** Built-in names, paths of files, or estimators of your own. The default is the built-in ones that the run asked for. */
  readonly estimators?: readonly (string | Estimator)[];
  /** The paths of the run's policy files, for an estimator that trains. They must match the recorded hashes. */
  readonly policyFiles?: readonly string[];
  /** The same for the run's adversary. */
  readonly adversaryFiles?: readonly string[];
  readonly threads?: number;
}

export interface CompareOptions extends RunOptions {
  readonly confirm?: boolean;
  readonly confirmTransactions?: number;
}

export interface StudyOptions extends RunOptions {
  /** Such as `2/8`. */
  readonly shard?: string;
}

/** A saved run. Each call of a stream reads the disk afresh, in order of transaction. */
export interface RunRecord {
  readonly directory: string;
  readonly status: RunSummary['status'];
  /** What ended a run that failed or was killed. */
  readonly problem?: string;
  readonly scenario: Scenario;
  /** Absent on an infinite tree. */
  readonly topology?: Pick<Topology, 'size' | 'labels' | 'dialers' | 'listeners' | 'degree' | 'neighbours'>;
  /** How many were finished. */
  readonly transactions: number;
  sightings(): AsyncIterable<Sighting>;
  /** One for each sighting, or none at all without the truth file. */
  truths(): AsyncIterable<Truth>;
}

const RUN_OPTIONS = ['signal', 'onNotice', 'onProgress'];

/** Plain JavaScript has no compiler to catch a mistyped option, whose default would then pass for it. */
function checkOptions(options: object, known: readonly string[]): void {
  const stray = Object.keys(options).find((key) => !known.includes(key));
  if (stray) throw new InputError(`There is no option ${quoted(stray)}. ${suggestion(stray, known)}`);
}

function checkDirectory(directory: unknown): void {
  if (typeof directory === 'string') return;
  throw new InputError("A run is named by its folder's path, such as summary.run or record.directory.");
}

function reporterFor({
  signal = SILENT.signal,
  onNotice = SILENT.notice,
  onProgress = SILENT.progress,
}: RunOptions): Reporter {
  return keepingNotices({ signal, notice: onNotice, progress: (stage, done, total) => onProgress(stage, done, total) });
}

/** Does what `earshot run` does, and resolves with what `--json` prints. */
export async function run(
  scenario: ScenarioInput = {},
  options: RunOptions = {},
): Promise<RunSummary & { run: string }> {
  checkOptions(options, RUN_OPTIONS);
  const files = new FileCache();
  const summary = await runScenario(await readScenario(scenario, files), reporterFor(options), { files });
  return summary as RunSummary & { run: string };
}

/** Does what `earshot audit` does, and resolves with what `--json` prints. If a server fails part way, `problem` says how. */
export async function audit(input: AuditInput, options: RunOptions = {}): Promise<Audit> {
  checkOptions(options, RUN_OPTIONS);
  return (await import('./audit/audit.js')).audit(input, reporterFor(options));
}

/** Does what `earshot compare` does, and resolves with what `--json` prints. If saving fails, `problem` says why. */
export async function compare(input: ComparisonInput, options: CompareOptions = {}): Promise<Comparison> {
  checkOptions(options, [...RUN_OPTIONS, 'confirm', 'confirmTransactions']);
  if (typeof input !== 'object' || input === null || Array.isArray(input)) {
    throw new InputError('A comparison is a set of keys with values, such as { policy: "core-31" }.');
  }
  const comparison = await (await import('./compare/compare.js')).compare(input, options, reporterFor(options));
  await (await import('./compare/present/page.js')).addReport(comparison);
  return comparison;
}

/** Does what `earshot study` does, and resolves with what `--json` prints. */
export async function study(input: StudyInput, options: StudyOptions = {}): Promise<Study> {
  checkOptions(options, [...RUN_OPTIONS, 'shard']);
  if (typeof input !== 'object' || input === null || Array.isArray(input)) {
    throw new InputError('A study is a set of keys with values, such as { vary: "theta=1,4" }.');
  }
  return (await import('./study/study.js')).runStudy(input, options.shard, reporterFor(options));
}

/** Opens a run's folder. It runs no code that the record holds or names. */
export async function openRecord(directory: string): Promise<RunRecord> {
  checkDirectory(directory);
  const record = await openStoredRun(directory);
  const { status, problem, scenario, experiment, transactions, sightings, truths } = record;
  const topology = experiment.population && new Topology(experiment.population);
  return { directory: record.directory, status, problem, scenario, topology, transactions, sightings, truths };
}

/** Does what `earshot estimate` does, and resolves with what `--json` prints. */
export async function estimate(directory: string, options: EstimateOptions = {}): Promise<RunSummary> {
  checkDirectory(directory);
  checkOptions(options, [...RUN_OPTIONS, 'estimators', 'policyFiles', 'adversaryFiles', 'threads']);
  const { estimators: given, policyFiles, adversaryFiles } = options;
  if (given && !(Array.isArray(given) && given.length > 0)) {
    throw new InputError('estimators is a list of at least one. Give it one, or leave it out.');
  }
  const { threads } = parseValues({ threads: options.threads });
  const estimators = given && (await loadEstimators(given));
  return estimateRun(directory, { estimators, policyFiles, adversaryFiles, threads }, reporterFor(options));
}

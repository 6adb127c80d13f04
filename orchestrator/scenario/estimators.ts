import { closest } from 'fastest-levenshtein';
import type { Estimator } from '../../supernode/estimator.js';
import { builtInEstimators } from '../../supernode/estimators/index.js';
import { InputError } from '../support/errors.js';
import { quoted } from '../support/wording.js';
import type { FileEstimator } from '../user-code/estimator-file.js';
import { FileCache } from './file-cache.js';

/** A built-in estimator's name, or an estimator of the user's own. A file's path is neither, until it is loaded. */
export type EstimatorChoice = string | Estimator;

export function isBuiltIn(estimator: Estimator): boolean {
  return builtInEstimators.includes(estimator);
}

/** Whether an estimator's spec is a path. No built-in name has a dot or a slash. */
export function isEstimatorFile(spec: string): boolean {
  return /[./\\]/.test(spec);
}

/** Runs the files among these. Only what a user gave may come here, and never what a record or a browser names. */
export function loadEstimators(
  choices: readonly EstimatorChoice[],
  files = new FileCache(),
): Promise<EstimatorChoice[]> {
  return Promise.all(
    choices.map((choice) => (typeof choice === 'string' && isEstimatorFile(choice) ? load(choice, files) : choice)),
  );
}

async function load(path: string, files: FileCache): Promise<Estimator> {
  const { bundleEstimator, estimatorIn } = await import('../user-code/estimator-file.js');
  const estimator = estimatorIn(await files.once('estimator', path, () => bundleEstimator(path)), path);
  if (!builtInEstimators.some(({ name }) => name === estimator.name)) return estimator;
  throw new InputError(`${path}: ${estimator.name} is a built-in estimator's name. Give this one its own.`);
}

/** What `--estimator` takes for it. */
export function specOf(choice: EstimatorChoice): string {
  return typeof choice === 'string' ? choice : ((choice as Partial<FileEstimator>).path ?? choice.name);
}

/** What a saved run is scored with by default: the built-in estimators that it asked for, or else `fallback`. */
export function recordedEstimators(
  specs: readonly string[],
  fallback: string,
  notice: (message: string) => void,
): string[] {
  for (const file of specs.filter(isEstimatorFile)) {
    notice(`${file} is left out, since a saved run never gets to run code. To score it, name it with --estimator.`);
  }
  const builtIn = specs.filter((spec) => !isEstimatorFile(spec));
  return builtIn.length > 0 ? builtIn : [fallback];
}

function resolve(choice: EstimatorChoice): Estimator {
  if (typeof choice !== 'string') {
    if (choice?.name && typeof choice.objection === 'function' && typeof choice.prepare === 'function') return choice;
    throw new InputError('An estimator is a built-in name, or an object with name, objection() and prepare().');
  }
  if (isEstimatorFile(choice)) {
    throw new InputError(`${quoted(choice)} is a file, and only run, estimate, report and compare take one.`);
  }
  const names = builtInEstimators.map(({ name }) => name);
  const wanted = choice.trim().toLowerCase();
  if (names.includes(wanted)) return builtInEstimators[names.indexOf(wanted)];
  throw new InputError(
    `There is no estimator ${quoted(choice)}. Did you mean ${closest(wanted, names)}? There are ${names.join(', ')}. ` +
      "A file's name ends in .ts, .js or .mjs.",
  );
}

/** In the order given, each once. */
export function resolveEstimators(choices: readonly EstimatorChoice[]): Estimator[] {
  const estimators = [...new Set(choices.map(resolve))];
  const twin = estimators.find(({ name }, place) => estimators.findIndex((other) => other.name === name) < place);
  if (twin) throw new InputError(`Two estimators are named ${quoted(twin.name)}. Rename one.`);
  return estimators;
}

export function needsAllTimestamps(choices: readonly EstimatorChoice[]): boolean {
  return resolveEstimators(choices).some((estimator) => estimator.needsAllTimestamps);
}

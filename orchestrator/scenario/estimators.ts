import { closest } from 'fastest-levenshtein';
import type { Estimator } from '../../supernode/estimator.js';
import { builtInEstimators } from '../../supernode/estimators/index.js';
import { quoted } from '../../topologies/wording.js';
import { InputError } from '../support/errors.js';

/** A built-in estimator's name, or an estimator of the user's own. */
export type EstimatorChoice = string | Estimator;

export function isBuiltIn(estimator: Estimator): boolean {
  return builtInEstimators.includes(estimator);
}

function resolve(choice: EstimatorChoice): Estimator {
  if (typeof choice !== 'string') {
    if (choice?.name && typeof choice.objection === 'function' && typeof choice.prepare === 'function') return choice;
    throw new InputError('An estimator is a built-in name, or an object with name, objection() and prepare().');
  }
  const names = builtInEstimators.map(({ name }) => name);
  const wanted = choice.trim().toLowerCase();
  if (names.includes(wanted)) return builtInEstimators[names.indexOf(wanted)];
  throw new InputError(
    `There is no estimator ${quoted(choice)}. Did you mean ${closest(wanted, names)}? There are ${names.join(', ')}.`,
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

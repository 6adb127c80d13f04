import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import * as api from '../../node/policies/api.js';
import { placeOfStack, runWithGlobals } from '../../node/policy-file/script.js';
import { Watch } from '../../node/policy-file/watchdog.js';
import { type Estimator, EstimatorError } from '../../supernode/estimator.js';
import { exitCodeOf, InputError } from '../support/errors.js';
import { type Bundle, bundleFile, type FileKind } from './bundle.js';

export interface FileEstimator extends Estimator {
  readonly path: string;
  /** Of the file and what it imports. */
  readonly sha256: string;
}

const ESTIMATOR_FILE: FileKind = { noun: 'estimator', format: 'cjs', error: (message) => new InputError(message) };
/** For one transaction, and for any other call, such as one that trains. */
const MAX_SECONDS = { estimating: 60, preparing: 600 };
const ADVICE = {
  ifStuck: 'Look for a loop that does not end.',
  ifFull: 'Keep less, or give Node a larger heap with NODE_OPTIONS=--max-old-space-size=MIB.',
};

export function bundleEstimator(path: string): Promise<Bundle> {
  return bundleFile(path, ESTIMATOR_FILE);
}

/** Runs the file's top level. Whatever its code throws, now or later, names the file and the line. */
export function estimatorIn({ code, sourceMap, sha256 }: Bundle, path: string): FileEstimator {
  const placeOf = (stack?: string): string => placeOfStack({ path, sourceMap }, stack);
  const watchFor = (seconds: number): Watch => new Watch({ path, seconds, countsIdleTime: true, ...ADVICE }, placeOf);
  const [estimating, preparing] = [watchFor(MAX_SECONDS.estimating), watchFor(MAX_SECONDS.preparing)];
  const placed = (error: unknown): unknown => {
    // Training passes on an abort, and a policy's own errors.
    if (exitCodeOf(error) !== undefined || (error instanceof Error && error.name === 'AbortError')) return error;
    const place = placeOf(error instanceof Error ? error.stack : undefined);
    return new EstimatorError(`${place}: ${error instanceof Error ? error : `It threw ${String(error)}`}`);
  };
  const attempt = <Result>(work: () => Result, watch = preparing): Result => {
    watch.enter();
    try {
      return work();
    } catch (error) {
      throw placed(error);
    } finally {
      watch.leave();
    }
  };

  const exported = attempt(() => defaultExportOf(code, path));
  const own = checkedEstimator(exported, path);
  const { name, needsAllTimestamps, givesProbabilities, training } = own;
  return {
    ...{ name, path, sha256, needsAllTimestamps, givesProbabilities },
    reportsNeeded:
      own.reportsNeeded && ((knowledge, model) => attempt(() => Number(own.reportsNeeded?.(knowledge, model)))),
    objection: (knowledge) => attempt(() => own.objection?.(knowledge)),
    training: training && {
      // Any edit of the file then trains anew, whether or not its author raised the version.
      version: Number.parseInt(sha256.slice(0, 12), 16),
      async train(knowledge, trainer) {
        try {
          return await preparing.during(() => training.train(knowledge, trainer));
        } catch (error) {
          throw placed(error);
        }
      },
    },
    prepare(knowledge, model) {
      const estimate = attempt(() => own.prepare(knowledge, model));
      if (typeof estimate !== 'function') {
        throw new EstimatorError(`${path}: prepare must return a function, from an observation to { nodes, scores }.`);
      }
      return (observation, random) => attempt(() => estimate(observation, random), estimating);
    },
  };
}

/** The command would end with no result, and perhaps with the exit code of a success. */
function refuseExit(): never {
  throw new Error('An estimator cannot call process.exit. Throw an error to stop.');
}

function defaultExportOf(code: string, path: string): unknown {
  const module = { exports: {} as { default?: unknown } };
  const requireFromNode = createRequire(resolve(path));
  const ownProcess = new Proxy(process, { get: (real, key) => (key === 'exit' ? refuseExit : Reflect.get(real, key)) });
  const globals = {
    module,
    exports: module.exports,
    require: (name: string): unknown =>
      name === 'earshot' ? api : /^(node:)?process$/.test(name) ? ownProcess : requireFromNode(name),
    process: ownProcess,
  };
  runWithGlobals(`\n${code}`, globals);
  return module.exports.default;
}

function checkedEstimator(exported: unknown, path: string): Estimator {
  const { name, prepare, objection, training, start } = Object(exported);
  const refuse = (problem: string): InputError => new InputError(`${path}: ${problem}`);
  if (typeof prepare !== 'function') {
    const hint = typeof start === 'function' ? ' This looks like a policy, which --policy takes.' : '';
    throw refuse(`An estimator's file must end in \`export default { name, prepare }\`.${hint}`);
  }
  if (typeof name !== 'string' || !/^[\p{L}\d]/u.test(name)) {
    throw refuse("The estimator needs a name that starts with a letter or a digit, as in name: 'mine'.");
  }
  if (objection !== undefined && typeof objection !== 'function') throw refuse('objection must be a function.');
  if (training !== undefined && typeof training?.train !== 'function') {
    throw refuse('training must be an object with a function train(knowledge, trainer).');
  }
  return exported as Estimator;
}

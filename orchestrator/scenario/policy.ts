import { isDeepStrictEqual } from 'node:util';
import type { Params } from '../../node/core/params.js';
import type { Timing } from '../../node/core/policy.js';
import { builtInPolicies } from '../../node/policies/index.js';
import { loadPolicy, type PolicyProgram } from '../../node/policy-file/program.js';
import { OF_A_DAEMON, OF_A_POLICY } from '../experiment/abilities.js';
import type { ResolvedPolicy } from '../experiment/experiment.js';
import type { PolicyDescription, Setup } from '../experiment/setup.js';
import { InputError } from '../support/errors.js';
import { isDaemonSpec, resolveDaemon } from './daemon.js';
import { FileCache } from './file-cache.js';
import { readSettings, splitSpec, unknownName } from './spec.js';

/** The path and the settings of `./file.ts:key=value`. Nothing for a built-in's spec, or a daemon's. */
export function fileOf(spec: string): { path: string; settings: string } | undefined {
  if (isDaemonSpec(spec)) return undefined;
  const [, path, settings = ''] = /^(.*?\.m?[jt]s)(?::(.*))?$/is.exec(spec) ?? [];
  if (path) return { path, settings };
  return /^[^:]*([/\\]|\.[a-z]+$)/i.test(spec) ? { path: spec, settings: '' } : undefined;
}

/** Whether all that these specs name can be simulated. It is known before any file is read. */
export function specsSimulate(...specs: readonly unknown[]): boolean {
  return specs.every((spec) => (typeof spec === 'string' && isDaemonSpec(spec) ? OF_A_DAEMON : OF_A_POLICY).simulates);
}

/** Reads a built-in policy's spec, or compiles a policy file and runs its top level. */
export async function resolvePolicy(spec: string, cache = new FileCache()): Promise<ResolvedPolicy> {
  if (isDaemonSpec(spec)) return resolveDaemon(spec, cache);
  const file = fileOf(spec);
  if (!file) {
    const { name, settings } = splitSpec(spec);
    const names = builtInPolicies.map((policy) => policy.name);
    if (names.includes(name)) return configure(name, settings, undefined);
    throw new InputError(
      `${unknownName('policy', name, [...names, 'daemon']).message} A file's name ends in .ts, .js or .mjs.`,
    );
  }
  const { compileFile } = await import('../user-code/compile.js');
  try {
    const { compiled, sha256, files } = await cache.once('policy', file.path, () => compileFile(file.path));
    return configure(compiled, file.settings, { sha256, sources: files });
  } catch (error) {
    throw asInputError(error);
  }
}

/** Before a run has begun, a fault in a user's file is bad input and not a failed run. */
export function asInputError(error: unknown): unknown {
  return error instanceof Error && error.name === 'PolicyError' ? new InputError(error.message) : error;
}

export function readStorableSettings(name: string, settings: string, declared: Params = {}): Record<string, unknown> {
  const params = readSettings(name, settings, declared);
  const unstorable = Object.keys(params).find((key) => !survivesJson(params[key]));
  if (!unstorable) return params;
  throw new InputError(
    `${name}: the parameter ${unstorable} is not plain JSON, so records and processes would get another value. ` +
      'Make it text, a finite number, true, false, or a list of those.',
  );
}

function configure(source: PolicyProgram['source'], settings: string, file: PolicyDescription['file']): ResolvedPolicy {
  const policy = loadPolicy(source);
  const params = readStorableSettings(policy.name, settings, policy.params);
  return {
    program: { source, params },
    description: {
      name: policy.name,
      params,
      ...(policy.reconciles && { reconciles: policy.reconciles(params) }),
      ...(policy.needsAddresses && { needsAddresses: true }),
      ...(file && { file }),
    },
    timing: withDefaults(policy.timing?.(params) ?? {}),
    needsOutbound: policy.needsOutbound ?? false,
  };
}

function survivesJson(value: unknown): boolean {
  try {
    // The clone has this realm's prototypes, where a policy file's values have its own.
    return isDeepStrictEqual(JSON.parse(JSON.stringify(value)), structuredClone(value));
  } catch {
    return false;
  }
}

function withDefaults(timing: Timing): Setup['timing'] {
  // Nothing short of its author's word shows that a policy keeps no state between transactions.
  const { stepMs, scaleMs = stepMs ?? 1000, longestWaitMs = 600_000, independent = false } = timing;
  return { scaleMs, stepMs, longestWaitMs, independent };
}

/** The timing of a network in which all these policies run. */
export function mixedTiming(timings: readonly Setup['timing'][]): Setup['timing'] {
  const [{ stepMs }] = timings;
  return {
    scaleMs: Math.min(...timings.map((timing) => timing.scaleMs)),
    stepMs: timings.every((timing) => timing.stepMs === stepMs) ? stepMs : undefined,
    longestWaitMs: Math.max(...timings.map((timing) => timing.longestWaitMs)),
    independent: timings.every((timing) => timing.independent),
  };
}

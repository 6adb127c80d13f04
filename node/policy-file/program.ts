import type { Policy } from '../core/policy.js';
import type { StartPolicy } from '../core/relay-node.js';
import { builtInPolicies } from '../policies/index.js';
import { guardedPolicy, hookUse } from './guards.js';
import type { CompiledFile } from './script.js';

export type { CompiledFile };

/** A policy and its parameters as plain data, which can cross to a thread, a process or another machine. */
export interface PolicyProgram {
  /** A built-in policy's name, or a compiled file. */
  readonly source: string | CompiledFile;
  readonly params: Readonly<Record<string, unknown>>;
}

/** Whatever goes wrong in a file, now or while it runs, is a `PolicyError` that names the place. */
export function loadPolicy(source: PolicyProgram['source']): Policy {
  if (typeof source !== 'string') return guardedPolicy(source);
  const policy = builtInPolicies.find(({ name }) => name === source);
  if (!policy) throw new Error(`There is no built-in policy named ${source}.`);
  return policy;
}

/** Training starts one file many times over, and each new load would run slowly until it was optimised again. */
let latest: { readonly key: string; readonly policy: Policy } | undefined;

function loadedOnce(compiled: CompiledFile): Policy {
  const key = JSON.stringify(compiled);
  if (latest?.key !== key) latest = { key, policy: loadPolicy(compiled) };
  return latest.policy;
}

/** The hooks of a policy file that no node has called, of those that were started with this very program. */
export function idleHooksOf({ params }: PolicyProgram): string[] | undefined {
  const called = hookUse.get(params);
  return called && Object.keys(called).filter((hook) => !called[hook]);
}

export function starterOf({ source, params }: PolicyProgram): StartPolicy {
  const policy = typeof source === 'string' ? loadPolicy(source) : loadedOnce(source);
  return (node) => policy.start(node, params);
}

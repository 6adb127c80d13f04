import type { Policy } from './core/policy.js';
import type { StartPolicy } from './core/relay-node.js';
import { builtInPolicies } from './policies/index.js';

/** A policy file, compiled to a script that needs no other file. */
export interface CompiledPolicy {
  /** The file's path as the user gave it, for messages. */
  readonly path: string;
  readonly code: string;
  readonly sourceMap: string;
}

/** A policy and its parameters as plain data, which can cross to a thread, a process or another machine. */
export interface PolicyProgram {
  /** A built-in policy's name, or a compiled file. */
  readonly source: string | CompiledPolicy;
  readonly params: Readonly<Record<string, unknown>>;
}

export function loadPolicy(source: PolicyProgram['source']): Policy {
  const policy = builtInPolicies.find(({ name }) => name === source);
  if (!policy) throw new Error(`There is no built-in policy named ${source}.`);
  return policy;
}

export function starterOf({ source, params }: PolicyProgram): StartPolicy {
  const policy = loadPolicy(source);
  return (node) => policy.start(node, params);
}

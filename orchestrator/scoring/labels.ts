import { basename } from 'node:path';
import { builtInPolicies } from '../../node/policies/index.js';
import type { Adversary, PolicyDescription, Setup } from '../experiment/setup.js';

/** The policy's name, with a built-in's parameters where they are not the defaults. */
export function policyLabel({ name, params, file }: PolicyDescription): string {
  const declared = file ? undefined : builtInPolicies.find((policy) => policy.name === name)?.params;
  const changed = Object.entries(params).filter(([key, value]) => declared?.[key]?.default !== value);
  return changed.length === 0 ? name : `${name}:${changed.map(([key, value]) => `${key}=${value}`).join(',')}`;
}

/** For a message that should lead to the policy's code. */
export function policyPlace({ policies: [{ name, file }] }: Setup): string {
  const path = file?.sources[0]?.path;
  return path ? `${name} (${basename(path)})` : name;
}

export function adversaryLabel(adversary: Adversary): string {
  if (adversary.kind === 'snapshot') return `snapshot:at=${duration(adversary.atMs)}`;
  const options = [
    adversary.kind === 'spies' && `p=${adversary.p}`,
    adversary.kind === 'spies' && adversary.fixed && 'fixed=true',
    adversary.kind === 'eavesdropper' && adversary.servers < 1 && `servers=${adversary.servers}`,
    !adversary.startKnown && 'start=unknown',
    adversary.knownLinks < 1 && `links=${adversary.knownLinks}`,
  ].filter(Boolean);
  return options.length === 0 ? adversary.kind : `${adversary.kind}:${options.join(',')}`;
}

function duration(ms: number): string {
  return ms % 1000 === 0 ? `${ms / 1000}s` : `${ms}ms`;
}

import { basename } from 'node:path';
import type { Param } from '../../node/core/params.js';
import { builtInPolicies } from '../../node/policies/index.js';
import type { Adversary, PolicyDescription, Setup } from '../experiment/setup.js';

/** The policy's name, with a built-in's parameters where they are not the defaults. */
export function policyLabel({ name, params, file }: PolicyDescription): string {
  const declared = (file ? undefined : builtInPolicies.find((policy) => policy.name === name)?.params) ?? {};
  const changed = Object.entries(declared).flatMap(([key, kind]) =>
    kind.default === params[key] ? [] : `${key}=${asTyped(kind, params[key])}`,
  );
  return changed.length === 0 ? name : `${name}:${changed.join(',')}`;
}

/** Only a time does not read back without a unit. */
function asTyped(kind: Param<unknown>, value: unknown): string {
  try {
    kind.parse(String(value));
    return String(value);
  } catch {
    return duration(Number(value));
  }
}

/** One for each policy of a partial deployment, never alike. */
export function deploymentLabels({ policies }: Setup): string[] {
  const labels = policies.map(policyLabel);
  return labels.map((label, place) => (labels.indexOf(label) < place ? `${label} (others)` : label));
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

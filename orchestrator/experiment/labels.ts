import { basename } from 'node:path';
import { specOf } from '../../node/core/params.js';
import { builtInPolicies } from '../../node/policies/index.js';
import type { PolicyDescription, Setup } from './setup.js';

/** The policy's name, with a built-in's parameters where they are not the defaults. */
export function policyLabel({ name, params, file, daemon }: PolicyDescription): string {
  if (daemon) {
    const settings = [
      `path=${daemon.path}`,
      daemon.conf && `conf=${daemon.conf.path}`,
      params.networks && `networks=${params.networks}`,
    ];
    return `${name}:${settings.filter(Boolean).join()}`;
  }
  return specOf(name, file ? {} : builtInPolicies.find((policy) => policy.name === name)?.params, params);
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

/** What a result says that it was made with: the version of Earshot or of the daemon, and the hash of any file. */
export function versionOf({ daemon, file }: PolicyDescription, earshot: string): { version: string; sha256?: string } {
  const sha256 = (daemon ?? file)?.sha256;
  return { version: daemon?.version ?? `Earshot ${earshot}`, ...(sha256 && { sha256 }) };
}

// Reads what an audit was asked for.
import type { ResolvedPolicy } from '../experiment/experiment.js';
import { FileCache } from '../scenario/file-cache.js';
import { shellWord } from '../scenario/keys.js';
import { resolvePolicy } from '../scenario/policy.js';
import { parseValues } from '../scenario/scenario.js';
import { InputError } from '../support/errors.js';
import { suggestion } from '../support/suggest.js';
import { quoted } from '../support/wording.js';

const KEYS = ['policy', 'baseline', 'transactions', 'seed', 'out'];

export interface AuditRequest {
  /** The policy's, and then the baseline's if there is one. */
  readonly specs: readonly string[];
  readonly policies: readonly ResolvedPolicy[];
  readonly transactions: number | undefined;
  readonly seed: number;
  readonly out: string | undefined;
  readonly command: string;
}

export async function readRequest(input: unknown): Promise<AuditRequest> {
  if (typeof input !== 'object' || input === null || Array.isArray(input))
    throw new InputError('An audit is a set of keys with values, such as { policy: "core-32" }.');
  const stray = Object.keys(input).find((key) => !KEYS.includes(key));
  if (stray) throw new InputError(`An audit has no key ${quoted(stray)}. ${suggestion(stray, KEYS)}`);
  const { baseline, ...given } = input as Record<string, unknown>;
  if (given.policy === undefined)
    throw new InputError(
      'Name what to audit, as in --policy ./my-policy.ts or --policy daemon:path=build/bin/bitcoind.',
    );
  if (Array.isArray(given.policy) || Array.isArray(baseline))
    throw new InputError('An audit takes one --policy and at most one --baseline. Run one audit for each.');
  if (baseline !== undefined && (typeof baseline !== 'string' || baseline.trim() === ''))
    throw new InputError('--baseline needs a policy, a file or a daemon. Give it one, or leave it out.');
  const { policy, others, seed, out, ...values } = parseValues({ ...given, others: baseline });
  const transactions = given.transactions === undefined ? undefined : values.transactions;
  const [specs, files] = [others === undefined ? [policy] : [policy, others], new FileCache()];
  const policies = await Promise.all(specs.map((spec) => resolvePolicy(spec, files)));
  const flags = Object.entries({ policy, baseline: others, transactions, seed }).filter(
    ([, value]) => value !== undefined,
  );
  const command = ['earshot audit', ...flags.map(([key, value]) => `--${key} ${shellWord(String(value))}`)].join(' ');
  return { specs, policies, transactions, seed, out, command };
}

// What each key may hold. Flags and files give text, and the library gives numbers, so both are taken.

import * as z from 'zod';
import { param } from '../../node/core/params.js';
import { MAX_NODES } from '../../topologies/limits.js';
import { FEWEST_PRACTICE } from '../experiment/practice.js';
import { SOURCES } from '../experiment/setup.js';
import { messageOf } from '../support/errors.js';
import { nearest } from '../support/suggest.js';
import { termSpecs } from './adversary.js';
import { isDaemonSpec } from './daemon.js';
import { isEstimatorFile } from './estimators.js';
import { DEFAULTS, RUNTIME_NAMES } from './keys.js';
import { fileOf } from './policy.js';
import { tidySpec } from './spec.js';
import { isTopologyPath } from './topology.js';

const MAX_THETA = 1000;
const MAX_OUTBOUND = 1000;
const MAX_TRANSACTIONS = 100_000_000;
const MAX_THREADS = 256;
const MAX_TEXT = 4096;

/** `parse` throws what was expected. */
function scalar<Value>(parse: (text: string) => Value) {
  return z.unknown().transform((value, context): Value => {
    try {
      if (!['string', 'number', 'boolean'].includes(typeof value)) throw new Error('expected one value, as on a flag');
      const text = String(value).trim();
      if (text === '') throw new Error('give it a value, or leave it out');
      if (text.length > MAX_TEXT || text.includes('\0')) throw new Error(`expected text of up to ${MAX_TEXT} letters`);
      return parse(text);
    } catch (error) {
      context.addIssue({ code: 'custom', message: messageOf(error) });
      return z.NEVER;
    }
  });
}

function wholeNumber(min: number, max = Number.MAX_SAFE_INTEGER): (text: string) => number {
  const { parse } = param.integer(min, { min, max });
  return (text) => {
    // 1.000 is one in some countries and a thousand in others.
    if (/^\d+([.,' _]\d{3})+$/.test(text)) throw new Error('expected a whole number with no separator, such as 1000');
    return parse(text);
  };
}

function oneOf<const Word extends string>(...words: Word[]) {
  return scalar((text): Word => {
    const word = words.find((candidate) => candidate === text.toLowerCase());
    if (word) return word;
    const meant = nearest(text, words);
    throw new Error(meant ? `did you mean ${meant}?` : `expected one of ${words.join(', ')}`);
  });
}

const whole = (min: number, max?: number) => scalar(wholeNumber(min, max));
const positive = scalar(param.number(1, { min: 0.000001, max: 1_000_000 }).parse);
const share = scalar((text) => {
  try {
    return param.probability(0).parse(text);
  } catch {
    throw new Error('expected a share from 0 to 1, such as 0.25');
  }
});
const yesOrNo = scalar((text) => {
  if (!/^(true|yes|on|1|false|no|off|0)$/i.test(text)) throw new Error('expected true or false');
  return /^(true|yes|on|1)$/i.test(text);
});
const hosts = scalar((text): number | 'each' => {
  if (text.toLowerCase() === 'each') return 'each';
  if (/^\d/.test(text)) return wholeNumber(1, MAX_NODES)(text);
  throw new Error('expected a number of processes, or each');
});
const text = scalar(String);
const spec = scalar(tidySpec);
const policy = scalar((given) => (fileOf(given) || isDaemonSpec(given) ? given : tidySpec(given)));
const adversary = scalar((given) =>
  termSpecs(given)
    .map((term) => (fileOf(term) ? term : tidySpec(term)))
    .join('+'),
);
const names = z
  .preprocess((value) => (Array.isArray(value) ? value : [value]), z.array(text))
  .transform((lists) => lists.flatMap((list) => list.split(',')))
  .transform((all) => [
    ...new Set(all.map((name) => (isEstimatorFile(name) ? name.trim() : tidySpec(name))).filter(Boolean)),
  ])
  .refine((list) => list.length > 0, 'name at least one, or leave it out');

export const scenarioSchema = z.object({
  topology: scalar((given) => (isTopologyPath(given) ? given : tidySpec(given))).default(DEFAULTS.topology),
  orient: oneOf('given', 'balanced').default(DEFAULTS.orient),
  latency: spec.optional(),
  reconcileLinks: share.optional(),
  swallow: share.optional(),
  churn: spec.optional(),
  unreachable: whole(0, MAX_NODES).optional(),
  clients: whole(0, MAX_NODES).optional(),
  outbound: whole(1, MAX_OUTBOUND).optional(),
  policy: policy.default(DEFAULTS.policy),
  adoption: share.optional(),
  others: policy.optional(),
  adversary: adversary.default(DEFAULTS.adversary),
  theta: whole(0, MAX_THETA).optional(),
  maxConnections: whole(0, MAX_NODES).optional(),
  allTimestamps: yesOrNo.default(DEFAULTS.allTimestamps),
  estimator: names.optional(),
  transactions: whole(1, MAX_TRANSACTIONS).default(DEFAULTS.transactions),
  practice: whole(FEWEST_PRACTICE, MAX_TRANSACTIONS).optional(),
  until: spec.default(DEFAULTS.until),
  rate: positive.optional(),
  sources: oneOf(...SOURCES).default(DEFAULTS.sources),
  onlyAdopters: yesOrNo.transform((yes) => yes || undefined).optional(),
  wallet: whole(1, MAX_TRANSACTIONS).default(DEFAULTS.wallet),
  paymentGap: text.optional(),
  redial: share.optional(),
  seed: whole(0).default(DEFAULTS.seed),
  relaySeed: whole(0).optional(),
  runtime: oneOf(...RUNTIME_NAMES).default(DEFAULTS.runtime),
  hosts: hosts.optional(),
  speed: positive.optional(),
  threads: whole(1, MAX_THREADS).optional(),
  baseImage: text.optional(),
  out: text.optional(),
});

import { closest, distance } from 'fastest-levenshtein';
import type { Params } from '../core/params.js';
import type { Policy, Relay, Timing } from '../core/policy.js';
import type { PolicyScript } from './script.js';
import { UNTESTABLE_HOOK, untestable } from './untestable.js';

const POLICY_KEYS: readonly string[] = [
  'name',
  'params',
  'needsOutbound',
  'needsAddresses',
  'reconciles',
  'timing',
  'start',
];
const TIMING_KEYS: readonly string[] = ['scaleMs', 'stepMs', 'longestWaitMs', 'independent'];
export const HOOKS: readonly string[] = [
  'onTransaction',
  'onOwn',
  'onStem',
  'onMessage',
  'onAnnouncement',
  'onConnect',
  'onDisconnect',
  'onSketchRequest',
  'requestDelayMs',
  'chooseAnnouncer',
  'serves',
];
const RELAY_KEYS = [...HOOKS, 'requestTimeoutMs'];

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}

export function isDelay(value: unknown): value is number {
  return typeof value === 'number' && value >= 0 && value < Number.POSITIVE_INFINITY;
}

/** The known key that this one is a slip for, if any. */
export function meantKey(key: string, known: readonly string[]): string | undefined {
  return known.find((candidate) => distance(key.toLowerCase(), candidate.toLowerCase()) <= (candidate.length + 1) / 4);
}

/** With the methods of a class. */
export function keysOf(object: object): string[] {
  const parent = Object.getPrototypeOf(object);
  const own = Object.getOwnPropertyNames(object);
  return parent === null || parent === Object.prototype ? own : [...own, ...keysOf(parent)];
}

/** A parameter's own `parse` is the file's code too. Its errors are about the user's value, so they pass as they are. */
export function checkedParams(script: PolicyScript, params: unknown = {}): Params {
  if (!isObject(params)) throw script.errorAt('params', 'params must be an object with one entry per parameter.');
  const checked = Object.entries(params).map(([name, declared]) => {
    if (!isObject(declared) || typeof declared.parse !== 'function' || declared.default === undefined) {
      throw script.errorAt(`${name}:`, `Declare the parameter ${name} with param, as in param.duration('1s').`);
    }
    const attempt = (text: string): { value: unknown } | { error: unknown } => {
      try {
        return { value: (declared as unknown as Params[string]).parse(text) };
      } catch (error) {
        return { error };
      }
    };
    const parse = (text: string): unknown => {
      const outcome = script.call('parse', attempt, undefined, text) as ReturnType<typeof attempt>;
      if ('error' in outcome) throw outcome.error;
      return outcome.value;
    };
    return [name, { default: declared.default, parse }];
  });
  return Object.fromEntries(checked);
}

export function checkedPolicy(script: PolicyScript, policy: unknown): Policy {
  if (!isObject(policy)) {
    throw script.errorAt(policy, 'The file must end in `export default definePolicy({ name, start })`.');
  }
  for (const key of keysOf(policy)) {
    if (POLICY_KEYS.includes(key)) continue;
    if (RELAY_KEYS.includes(key)) throw script.errorAt(key, `${key} belongs in the object that start returns.`);
    if (TIMING_KEYS.includes(key)) throw script.errorAt(key, `${key} belongs in the object that timing returns.`);
    if (UNTESTABLE_HOOK.test(key)) throw script.errorAt(key, untestable(key));
    const meant = meantKey(key, POLICY_KEYS);
    if (meant) throw script.errorAt(key, `A policy has no ${key}. Did you mean ${meant}?`);
  }
  const { name, start, timing, reconciles } = policy;
  if (typeof name !== 'string' || name.trim() === '') {
    throw script.errorAt(start, "The policy needs a name, as in name: 'my-policy'.");
  }
  if (typeof start !== 'function') throw script.errorAt(name, 'The policy needs a function start(node, params).');
  if (timing !== undefined && typeof timing !== 'function') {
    throw script.errorAt('timing:', 'timing must be a function, as in timing: () => ({ scaleMs: 1000 }).');
  }
  if (reconciles !== undefined && typeof reconciles !== 'function') {
    throw script.errorAt('reconciles', "reconciles must be a function, as in reconciles: () => 'marked-links'.");
  }
  for (const key of ['needsOutbound', 'needsAddresses']) {
    if (policy[key] !== undefined && typeof policy[key] !== 'boolean') {
      throw script.errorAt(key, `${key} must be true or false.`);
    }
  }
  return policy as unknown as Policy;
}

export function checkedTiming(script: PolicyScript, source: unknown, timing: unknown): Timing {
  if (!isObject(timing)) throw script.errorAt(source, 'timing must return an object, such as { scaleMs: 1000 }.');
  for (const [key, value] of Object.entries(timing)) {
    if (!TIMING_KEYS.includes(key)) {
      throw script.errorAt(source, `timing has no ${key}. Did you mean ${closest(key, TIMING_KEYS)}?`);
    }
    const flag = key === 'independent';
    if (value === undefined || (flag ? typeof value === 'boolean' : isDelay(value) && value > 0)) continue;
    const wanted = flag ? 'true or false' : 'a number of milliseconds above 0';
    throw script.errorAt(source, `timing's ${key} must be ${wanted}, but is ${String(value)}.`);
  }
  return timing;
}

/** Every node's relay is checked, and comparing spellings would cost more than the rest of its start. */
const ownNames = new Set<string>();

function checkKey(script: PolicyScript, key: string, value: unknown): void {
  if (value === undefined) return;
  if (key === 'requestTimeoutMs') {
    if (!isDelay(value)) throw script.errorAt(key, `${key} must be 0 or more milliseconds.`);
  } else if (HOOKS.includes(key)) {
    if (typeof value !== 'function') throw script.errorAt(key, `${key} must be a function.`);
  } else if (!ownNames.has(key) && (typeof value === 'function' || key.startsWith('request'))) {
    if (UNTESTABLE_HOOK.test(key)) throw script.errorAt(key, untestable(key));
    // Other names are the policy's own helpers and state.
    const hooks = key.startsWith('on') ? RELAY_KEYS : RELAY_KEYS.filter((hook) => hook !== 'onMessage');
    const meant = meantKey(key, hooks) ?? (/^on[A-Z_]/.test(key) ? closest(key, HOOKS) : undefined);
    if (meant) throw script.errorAt(key, `There is no hook named ${key}. Did you mean ${meant}?`);
    ownNames.add(key);
  }
}

const checkedClasses = new WeakSet<object>();

export function checkedRelay(script: PolicyScript, start: unknown, relay: unknown): Relay {
  const missing = 'start must return an object with a function onTransaction(tx, from).';
  if (!isObject(relay)) throw script.errorAt(start, missing);
  const parent = Object.getPrototypeOf(relay) ?? Object.prototype;
  if (checkedClasses.has(parent)) for (const key in relay) checkKey(script, key, relay[key]);
  else {
    for (const key of keysOf(relay)) checkKey(script, key, relay[key]);
    checkedClasses.add(parent);
  }
  if (!relay.onTransaction) throw script.errorAt(start, missing);
  return relay as unknown as Relay;
}

import { Console } from 'node:console';
import { PolicyError } from '../core/policy.js';

const USE_RANDOM = 'Draw from node.random.';
const USE_CLOCK = 'Read the time with node.now().';
const USE_TIMER = 'Wait with node.after(delayMs, callback).';
const USE_NODE = 'A policy sees only its node and its parameters.';

const INSTEAD: Readonly<Record<string, string>> = {
  crypto: USE_RANDOM,
  Date: USE_CLOCK,
  performance: USE_CLOCK,
  setTimeout: USE_TIMER,
  setInterval: USE_TIMER,
  setImmediate: USE_TIMER,
  queueMicrotask: USE_TIMER,
  Promise: `No hook may return a promise. ${USE_TIMER}`,
  clearTimeout: 'Call cancel() on the timer that node.after returns.',
  clearInterval: 'Call cancel() on the timer that node.after returns.',
  WeakRef: 'Keep state about a transaction in a WeakMap.',
  FinalizationRegistry: 'Keep state about a transaction in a WeakMap.',
  process: USE_NODE,
  fetch: USE_NODE,
  WebSocket: USE_NODE,
  global: USE_NODE,
  globalThis: USE_NODE,
};

function refusal(name: string, instead: string): () => never {
  return function refuse(): never {
    throw new PolicyError(`${name} would make results differ between runtimes. ${instead}`);
  };
}

/** What a policy file finds under these global names. They catch mistakes, and are no sandbox. */
export function policyGlobals(): Record<string, unknown> {
  const globals: Record<string, unknown> = {
    Math: Object.create(null, {
      ...Object.getOwnPropertyDescriptors(Math),
      random: { value: refusal('Math.random', USE_RANDOM) },
    }),
    // Standard output is for results.
    console: new Console(process.stderr),
  };
  for (const [name, instead] of Object.entries(INSTEAD)) {
    const refuse = refusal(name, instead);
    globals[name] = new Proxy(refuse, { get: refuse, set: refuse });
  }
  return globals;
}

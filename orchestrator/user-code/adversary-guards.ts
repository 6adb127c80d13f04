import type { PolicyProgram } from '../../node/policy-file/program.js';
import { type CompiledFile, type Dialect, PolicyScript } from '../../node/policy-file/script.js';
import { checkedParams, isObject, keysOf, meantKey } from '../../node/policy-file/shape.js';
import * as api from '../../supernode/adversaries/api.js';
import { builtInAdversaries } from '../../supernode/adversaries/index.js';
import type { Term } from '../../supernode/running.js';

const STEPS = ['means', 'plan', 'start', 'startSpy'];
const HOOKS = ['onTransaction', 'onMessage', 'onHangUp', 'onSpyMessage', 'onEnd'];

export const ADVERSARY_DIALECT: Dialect = {
  api,
  reword: (message) =>
    message
      .replace(/\b([Aa]) policy\b(?! time|'s own)/g, '$1n adversary')
      .replace(/\b([Tt]he) policy\b(?!'s own)/g, '$1 adversary')
      .replace(/\bnode\.(after|now|random)|only its node/g, (words) => words.replace('node', 'port'))
      .replace(' and node.log to print', ' and console.log to print')
      .replace('Keep state about a transaction in a WeakMap.', 'Let go of a transaction in onEnd.'),
};

/** Refuses a key of `object` that is a slip for one of `known`, or one of those that is no function. */
function checkKeys(script: PolicyScript, object: Record<string, unknown>, known: string[], misplaced: string[]): void {
  for (const key of keysOf(object)) {
    if (misplaced.includes(key)) throw script.errorAt(key, `${key} belongs in the object that start returns.`);
    if (known.includes(key)) {
      if (!['function', 'undefined'].includes(typeof object[key]))
        throw script.errorAt(key, `${key} must be a function.`);
    } else if (meantKey(key, known) || /^on[A-Z]/.test(key)) {
      throw script.errorAt(key, `An adversary has no ${key} here. There are ${known.join(', ')}.`);
    }
  }
}

/** Loads an adversary's file. Its mistakes become a `PolicyError` with their place. */
export function guardedAdversary(compiled: CompiledFile): api.Adversary {
  const script = new PolicyScript(compiled, ADVERSARY_DIALECT);
  const first = script.evaluate();
  if (!isObject(first) || typeof first.means !== 'function' || typeof first.name !== 'string' || !first.name.trim()) {
    const hint = isObject(first) && first.start && !first.means ? ' If this is a relay rule, give it to --policy.' : '';
    throw script.errorAt(undefined, `The file must end in \`export default defineAdversary({ name, means })\`.${hint}`);
  }
  checkKeys(script, first, STEPS, HOOKS);
  /** On sockets the steps run in different processes, so none may see what another left in the file's variables. */
  const step = (name: string, ...given: [unknown, unknown]): unknown => {
    const own = script.evaluate() as Record<string, unknown>;
    return script.call(name, own[name], own, ...given);
  };

  const start = (port: api.Port, params: object): api.Behaviour => {
    const after: api.Port['after'] = (delayMs, callback) =>
      port.after(
        delayMs,
        typeof callback === 'function' ? () => script.call('a timer', callback, undefined) : callback,
      );
    const hooks = step('start', { ...port, after }, { ...params }) ?? {};
    if (!isObject(hooks)) throw script.errorAt(first.start, 'start must return an object of hooks, or nothing.');
    checkKeys(script, hooks, HOOKS, []);
    const guarded = HOOKS.filter((hook) => hooks[hook]).map((hook) => [
      hook,
      (...given: [unknown, unknown, unknown]) => script.call(hook, hooks[hook], hooks, ...given),
    ]);
    return Object.fromEntries(guarded);
  };
  const startSpy = (spy: api.Spy, params: object): api.PassesOn | undefined => {
    const passesOn = step('startSpy', spy, { ...params });
    if (passesOn === undefined) return undefined;
    return (message, peer) => {
      const answer = typeof passesOn === 'function' ? script.call('startSpy', passesOn, undefined, message, peer) : 0;
      if (typeof answer === 'boolean') return answer;
      throw script.errorAt(first.startSpy, 'startSpy must return nothing, or a function that returns true or false.');
    };
  };
  return {
    name: first.name,
    params: checkedParams(script, first.params),
    means: (params, theta) => step('means', { ...params }, theta) as api.Means,
    plan: first.plan ? (network, params) => void step('plan', network, { ...params }) : undefined,
    start: first.start ? start : undefined,
    startSpy: first.startSpy ? startSpy : undefined,
  };
}

/** A program's source is a built-in adversary's name, or a compiled file. */
export function loadTerms(programs: readonly PolicyProgram[]): Term[] {
  return programs.map(({ source, params }) => {
    const builtIn = builtInAdversaries.find(({ name }) => name === source);
    return { adversary: builtIn ?? guardedAdversary(source as CompiledFile), params };
  });
}

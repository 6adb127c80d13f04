import { Console } from 'node:console';
import { SourceMap } from 'node:module';
import { dirname, join } from 'node:path';
import { compileFunction } from 'node:vm';
import { PolicyError } from '../core/policy.js';
import * as policyApi from '../policies/api.js';
import { Watch } from './watchdog.js';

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
function policyGlobals(): Record<string, unknown> {
  const globals: Record<string, unknown> = {
    Math: Object.create(null, {
      ...Object.getOwnPropertyDescriptors(Math),
      random: { value: refusal('Math.random', USE_RANDOM) },
    }),
  };
  for (const [name, instead] of Object.entries(INSTEAD)) {
    const refuse = refusal(name, instead);
    globals[name] = new Proxy(refuse, { get: refuse, set: refuse });
  }
  return globals;
}

/** What a kind of file imports from 'earshot', and how messages that are written for a policy read for it. */
export interface Dialect {
  readonly api: object;
  reword(message: string): string;
}

export const POLICY_DIALECT: Dialect = { api: policyApi, reword: (message) => message };

/** A policy's or an adversary's file, compiled to a script that needs no other file. */
export interface CompiledFile {
  /** The file's path as the user gave it, for messages. */
  readonly path: string;
  /** The body of a function that returns the file's default export. */
  readonly code: string;
  /** Its sources are relative to the file's folder. */
  readonly sourceMap: string;
  /** True when the top level is known to hold no state, so that all nodes can share one evaluation. */
  readonly stateless?: boolean;
}

/** The name under which compiled code finds what it imports from 'earshot'. */
export const API = '__earshot';
const FILENAME = 'earshot-file';
const FRAME = new RegExp(`^\\s+at .*${FILENAME}:(\\d+):(\\d+)`, 'm');
const MAX_CALL_SECONDS = 5;
const IF_STUCK = 'Look for a loop that does not end. Time stands still until a hook returns, so wait with node.after.';
const IF_FULL =
  'Keep state about a transaction in a WeakMap. If the policy keeps little, use a smaller graph, or fewer --threads or --hosts.';

/** Runs the body of a function with these as its globals, in such a way that `placeOfStack` finds its lines. */
export function runWithGlobals(body: string, globals: Record<string, unknown>): unknown {
  // Standard output is for results.
  const all = { ...globals, console: new Console(process.stderr) };
  const options = { filename: FILENAME, lineOffset: -1 };
  return compileFunction(`'use strict';${body}`, Object.keys(all), options)(...Object.values(all));
}

/** `file:line` for a place in the compiled code, whose lines count from 1 and columns from 0. */
export function placeInSource(
  { path, sourceMap }: Pick<CompiledFile, 'path' | 'sourceMap'>,
  line: number | undefined,
  column = Number.MAX_SAFE_INTEGER,
): string {
  if (line === undefined) return path;
  const entry = new SourceMap(JSON.parse(sourceMap)).findEntry(line - 1, column);
  if (!('originalSource' in entry) || !entry.originalSource) return path;
  const file = join(dirname(path), entry.originalSource);
  return `${file === join(path) ? path : file}:${entry.originalLine + 1}`;
}

/** `file:line` for the innermost call of a user's file in a stack. */
export function placeOfStack(file: Pick<CompiledFile, 'path' | 'sourceMap'>, stack = ''): string {
  const frame = FRAME.exec(stack);
  return frame ? placeInSource(file, Number(frame[1]), Number(frame[2]) - 1) : file.path;
}

/** Runs a compiled policy's code under the watchdog, and says where it went wrong. */
export class PolicyScript {
  readonly #reword: Dialect['reword'];
  readonly #compiled: CompiledFile;
  readonly #watch: Watch;
  readonly #run: () => unknown;
  /** The errors that name their place already. */
  readonly #placed = new WeakSet<object>();
  readonly #places = new Map<string, string>();
  #depth = 0;
  /** A broken limit, kept in case the policy catches it. */
  #breach: PolicyError | undefined;

  constructor(compiled: CompiledFile, { api, reword }: Dialect = POLICY_DIALECT) {
    this.#reword = reword;
    this.#compiled = compiled;
    const limits = { seconds: MAX_CALL_SECONDS, countsIdleTime: false };
    const advice = { ifStuck: reword(IF_STUCK), ifFull: reword(IF_FULL) };
    this.#watch = new Watch({ path: compiled.path, ...limits, ...advice }, (stack) => placeOfStack(compiled, stack));
    // The compiler lets no other module through.
    const globals = { ...policyGlobals(), require: () => api, [API]: api };
    try {
      this.#run = runWithGlobals(`return () => {\n${compiled.code}\n};`, globals) as () => unknown;
    } catch (error) {
      throw this.#place(error, 'loading', undefined);
    }
  }

  /** Runs the file's top level afresh, and returns its default export. */
  evaluate(): unknown {
    return this.call('loading', this.#run, undefined);
  }

  /** Every call into the policy goes through here. */
  call(during: string, code: unknown, self: unknown, first?: unknown, second?: unknown, third?: unknown): unknown {
    if (this.#depth++ === 0) {
      this.#breach = undefined;
      this.#watch.enter();
    }
    try {
      const result = (code as (...given: unknown[]) => unknown).call(self, first, second, third);
      if (this.#breach) throw this.#breach;
      return result;
    } catch (error) {
      throw this.#breach ?? this.#place(error, during, code);
    } finally {
      if (--this.#depth === 0) this.#watch.leave();
    }
  }

  /** Ends the present call into the policy, even if the policy catches the error. */
  abort(problem: string): never {
    this.#breach ??= this.#error(placeOfStack(this.#compiled, new Error().stack), problem);
    throw this.#breach;
  }

  errorAt(culprit: unknown, problem: string): PolicyError {
    return this.#error(this.placeOf(culprit), problem);
  }

  /** `file:line` for the definition of a function, or for the first use of a word. */
  placeOf(culprit: unknown): string {
    const key = typeof culprit === 'function' ? `${culprit.name}: ${culprit}` : String(culprit);
    if (!this.#places.has(key)) this.#places.set(key, this.#findPlace(culprit));
    return this.#places.get(key) as string;
  }

  #findPlace(culprit: unknown): string {
    const { code } = this.#compiled;
    // Two functions may read alike, so the key that one stands under is tried first.
    const texts = typeof culprit === 'function' ? [`${culprit.name}: ${culprit}`, `${culprit}`] : [culprit];
    const text = texts.find((candidate) => typeof candidate === 'string' && code.includes(candidate));
    const offset = text ? code.indexOf(text as string) : -1;
    if (offset < 0) return this.#compiled.path;
    const lines = code.slice(0, offset).split('\n');
    return placeInSource(this.#compiled, lines.length, lines[lines.length - 1].length);
  }

  #place(error: unknown, during: string, called: unknown): unknown {
    if (!(error instanceof Error)) {
      // Only an `Error` knows its own line.
      const what = typeof error === 'object' && error !== null ? 'an object' : String(error);
      return this.errorAt(called, `It threw ${what} (during ${during}).`);
    }
    const overflow = error instanceof RangeError && error.message.includes('call stack');
    // Only the outermost call is sure to have the stack that it takes to read a source map.
    if (this.#placed.has(error) || (overflow && this.#depth > 1)) return error;
    const place = placeOfStack(this.#compiled, error.stack);
    if (overflow) return this.#error(place, `This function calls itself without end (during ${during}).`);
    if (error instanceof PolicyError) return this.#error(place, error.message);
    const hint = /read only|not extensible|Cannot delete/.test(error.message)
      ? ' To reorder or change node.peers, copy it first.'
      : '';
    return this.#error(place, `${error.name}: ${error.message} (during ${during}).${hint}`);
  }

  #error(place: string, problem: string): PolicyError {
    const error = new PolicyError(`${place}: ${this.#reword(problem)}`);
    this.#placed.add(error);
    return error;
  }
}

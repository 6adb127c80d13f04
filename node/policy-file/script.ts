import { Console } from 'node:console';
import { SourceMap } from 'node:module';
import { dirname, join } from 'node:path';
import { compileFunction } from 'node:vm';
import { PolicyError } from '../core/policy.js';
import * as policyApi from '../policies/api.js';
import { unfrozen } from './frozen-peers.js';
import { searchable, timedRegExp } from './regexps.js';
import { LONG_STEP, ResourceWatch } from './resource-watch.js';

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
    // Standard output is for results.
    console: new Console(process.stderr),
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

/** The name under which compiled code finds its `PolicyScript`. */
export const SCRIPT = '__earshot';
const FILENAME = 'earshot-policy';
const FRAME = new RegExp(`^\\s+at .*${FILENAME}:(\\d+):(\\d+)`, 'm');
/** Turns of a loop and calls of a function, per call into the policy. Counting, unlike a clock, is repeatable. */
const MAX_STEPS = 5_000_000;
/** Past the limit the policy runs this much longer, to tell the endless loop from the loops inside it. */
const WATCHED_STEPS = 50_000;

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

/** Runs a compiled policy's code, stops it when it does not return or fills the memory, and says where it went wrong. */
export class PolicyScript {
  readonly api: object;
  readonly #reword: Dialect['reword'];
  readonly RegExp: RegExpConstructor = timedRegExp((problem) => this.abort(problem));
  readonly #resources = new ResourceWatch();
  readonly #compiled: CompiledFile;
  readonly #run: () => unknown;
  /** The errors that name their place already. */
  readonly #placed = new WeakSet<object>();
  readonly #turnsByLine = new Map<number, number>();
  readonly #places = new Map<string, string>();
  #stepsLeft = MAX_STEPS;
  #depth = 0;
  #throwLine: number | undefined;
  /** A broken limit, kept in case the policy catches it. */
  #breach: PolicyError | undefined;

  constructor(compiled: CompiledFile, { api, reword }: Dialect = POLICY_DIALECT) {
    this.api = api;
    this.#reword = reword;
    this.#compiled = compiled;
    // The compiler lets no other module through.
    const globals = { ...policyGlobals(), RegExp: this.RegExp, require: () => api, [SCRIPT]: this };
    try {
      const body = `'use strict'; return () => {\n${compiled.code}\n};`;
      const outer = compileFunction(body, Object.keys(globals), { filename: FILENAME, lineOffset: -1 });
      this.#run = outer(...Object.values(globals));
    } catch (error) {
      throw this.#place(error, 'loading');
    }
  }

  /** Runs the file's top level afresh, and returns its default export. */
  evaluate(): unknown {
    return this.call('loading', 0, this.#run, undefined);
  }

  /** Every call into the policy goes through here. The limit on steps allows for work on each pair of peers. */
  call(
    during: string,
    peers: number,
    code: unknown,
    self: unknown,
    first?: unknown,
    second?: unknown,
    third?: unknown,
  ): unknown {
    if (this.#depth++ === 0) {
      this.#stepsLeft = MAX_STEPS + 4 * peers * peers;
      this.#breach = this.#resources.duringCall = undefined;
      this.#resources.stepsLeft -= LONG_STEP - 1;
    }
    try {
      const result = (code as (...given: unknown[]) => unknown).call(self, first, second, third);
      if (this.#breach) throw this.#breach;
      return result;
    } catch (error) {
      throw this.#breach ?? this.#place(error, during);
    } finally {
      this.#depth--;
    }
  }

  /** Compiled code calls this at the top of each loop's body, with the line, and of each function's, without. */
  step(loopLine?: number): void {
    if (--this.#stepsLeft < 0) this.#overrun(loopLine);
    this.#resources.stepsLeft -= loopLine === undefined ? 1 : LONG_STEP;
    if (this.#resources.stepsLeft <= 0) this.#checkResources();
  }

  /** Compiled code passes through this whatever it calls `match`, `matchAll` or `search` on. */
  searched(value: unknown): unknown {
    return typeof value === 'string' ? searchable(value, this.RegExp) : value;
  }

  /** Compiled code passes the list of `for (… of node.peers)` through this. Such a loop is slow over a frozen one. */
  iterated(value: unknown): unknown {
    return unfrozen(value);
  }

  /** Compiled code passes what it throws through this, since only an `Error` knows its own line. */
  thrown(line: number, value: unknown): unknown {
    this.#throwLine = line;
    return value;
  }

  /** Ends the present call into the policy, even if the policy catches the error. */
  abort(problem: string): never {
    this.#breach ??= this.#error(this.#placeOfStack(new Error().stack), problem);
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

  #checkResources(): void {
    if (this.#breach) throw this.#breach;
    const problem = this.#resources.check();
    if (problem) this.abort(problem);
  }

  #overrun(loopLine: number | undefined): void {
    if (this.#breach) throw this.#breach;
    const turns = this.#turnsByLine;
    if (this.#stepsLeft === -1) turns.clear();
    if (loopLine !== undefined) turns.set(loopLine, (turns.get(loopLine) ?? 0) + 1);
    if (this.#stepsLeft > -WATCHED_STEPS) return;
    const advice = 'Time stands still until a hook returns, so wait with node.after.';
    if (turns.size === 0) this.abort(`This function is called without end. ${advice}`);
    const [[outermost]] = [...turns].sort((a, b) => a[1] - b[1]);
    this.#breach = this.#error(placeInSource(this.#compiled, outermost), `This loop does not end. ${advice}`);
    throw this.#breach;
  }

  #place(error: unknown, during: string): unknown {
    if (!(error instanceof Error)) {
      const what = typeof error === 'object' && error !== null ? 'an object' : String(error);
      return this.#error(placeInSource(this.#compiled, this.#throwLine), `It threw ${what} (during ${during}).`);
    }
    const overflow = error instanceof RangeError && error.message.includes('call stack');
    // Only the outermost call is sure to have the stack that it takes to read a source map.
    if (this.#placed.has(error) || (overflow && this.#depth > 1)) return error;
    const place = this.#placeOfStack(error.stack);
    if (overflow) return this.#error(place, `This function calls itself without end (during ${during}).`);
    if (error instanceof PolicyError) return this.#error(place, error.message);
    const hint = /read only|not extensible|Cannot delete/.test(error.message)
      ? ' To reorder or change node.peers, copy it first.'
      : '';
    return this.#error(place, `${error.name}: ${error.message} (during ${during}).${hint}`);
  }

  #placeOfStack(stack = ''): string {
    const frame = FRAME.exec(stack);
    return frame ? placeInSource(this.#compiled, Number(frame[1]), Number(frame[2]) - 1) : this.#compiled.path;
  }

  #error(place: string, problem: string): PolicyError {
    const error = new PolicyError(`${place}: ${this.#reword(problem)}`);
    this.#placed.add(error);
    return error;
  }
}

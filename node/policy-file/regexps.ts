// A match is one step however long it backtracks, and only V8 can interrupt it.
import { createContext, Script } from 'node:vm';
import { cpuMs } from './resource-watch.js';

const MAX_MATCH_MS = 1000;
/** A timed match costs 0.1 ms, so a short pattern that repeats nothing goes without. */
const HARMLESS = /^[^*+{]{0,30}$/;

let timer: { readonly script: Script; readonly context: { work?: () => void } } | undefined;

/** Returns false if the work had to be interrupted. */
function finishesInTime(work: () => void): boolean {
  timer ??= { script: new Script('work()'), context: createContext() };
  timer.context.work = work;
  try {
    timer.script.runInContext(timer.context, { timeout: MAX_MATCH_MS });
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
    return false;
  }
}

/** The `RegExp` of a policy file. Every way of matching goes through `exec`, once a subclass defines it. */
export function timedRegExp(abort: (problem: string) => never): RegExpConstructor {
  class TimedRegExp extends RegExp {
    override exec(subject: string): RegExpExecArray | null {
      const text = `${subject}`;
      if (HARMLESS.test(this.source)) return super.exec(text);
      const [startMs, { lastIndex }] = [cpuMs(), this];
      let match: RegExpExecArray | null = null;
      const attempt = (): void => {
        this.lastIndex = lastIndex;
        match = super.exec(text);
      };
      // The time may have gone to a suspended process or a busy machine.
      while (!finishesInTime(attempt)) {
        if (cpuMs() - startMs < MAX_MATCH_MS / 2) continue;
        abort(
          `A regular expression is stuck: one match ran for ${MAX_MATCH_MS / 1000} s. ` +
            'Rewrite it so that no repetition holds or overlaps another.',
        );
      }
      return match;
    }
  }
  const apply = (_target: unknown, _self: unknown, [pattern, flags]: string[]) => new TimedRegExp(pattern, flags);
  return new Proxy(TimedRegExp, { apply }) as RegExpConstructor;
}

/** Stands in for a text whose `match`, `matchAll` or `search` would make a plain `RegExp` of a string. */
export function searchable(text: string, Timed: RegExpConstructor): object {
  const timed = (pattern: string | RegExp, flags?: string): RegExp =>
    typeof pattern === 'string' ? new Timed(pattern, flags) : pattern;
  return {
    match: (pattern: string | RegExp) => text.match(timed(pattern)),
    matchAll: (pattern: string | RegExp) => text.matchAll(timed(pattern, 'g')),
    search: (pattern: string | RegExp) => text.search(timed(pattern)),
  };
}

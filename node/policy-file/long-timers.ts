// A run forgets a transaction once it is over, so a timer that a policy set for much later never gets to act on it.
import type { Timer } from '../core/policy.js';

/** Shorter timers are met under any adversary that waits for new peers. */
export const LONG_TIMER_MS = 60_000;

/** What became of the long timers that one place in a policy's file has set. */
export interface TimerUse {
  /** The shortest of their delays. */
  readonly delayMs: number;
  /** One has fired while its transaction was under way. Otherwise all were cut off by its end, or cancelled. */
  readonly fired: boolean;
}

/** By place, such as `mine.ts:12`. */
export type TimerUses = Readonly<Record<string, TimerUse>>;

export function joinedUses(one: TimerUses, other: TimerUses): TimerUses {
  const joined = { ...one };
  for (const [place, use] of Object.entries(other)) {
    const { delayMs, fired } = joined[place] ?? use;
    joined[place] = {
      delayMs: Math.min(delayMs, use.delayMs),
      fired: fired || use.fired,
    };
  }
  return joined;
}

interface Pending {
  readonly place: string;
  readonly delayMs: number;
}

/** The long timers of one simulation's nodes. */
export class LongTimers {
  /** By the txid that the node was dealing with. A timer set with none, as at the start, may affect them all. */
  readonly #pending = new Map<string | undefined, Set<Pending>>();
  #uses: TimerUses = {};

  /** Sets the timer through `set`, and follows it. */
  follow(timer: Pending, txid: string | undefined, run: () => void, set: (run: () => void) => Timer): Timer {
    const pending = this.#pending.get(txid) ?? new Set();
    this.#pending.set(txid, pending.add(timer));
    const inner = set(() => {
      if (pending.delete(timer)) this.#note(timer, true);
      run();
    });
    return {
      cancel() {
        pending.delete(timer);
        inner.cancel();
      },
    };
  }

  /** The transaction is over. Returns the uses so far. */
  end(txid: string): TimerUses {
    for (const key of [txid, undefined]) {
      for (const timer of this.#pending.get(key) ?? []) this.#note(timer, false);
      // A timer with no txid stays in its set, so that it still counts if it fires later.
      if (key) this.#pending.get(key)?.clear();
      this.#pending.delete(key);
    }
    return this.#uses;
  }

  #note({ place, delayMs }: Pending, fired: boolean): void {
    this.#uses = joinedUses(this.#uses, { [place]: { delayMs, fired } });
  }
}

/** Per set of parameters that nodes are started with, where somebody asks about their timers. */
export const longTimersOf = new WeakMap<object, LongTimers>();

import { setImmediate } from 'node:timers/promises';

const YIELD_EVERY_MS = 25;
let yieldedAtMs = 0;

/** Long work lets signals, timers and sockets through with `if (isYieldDue()) await yieldToEventLoop()`. */
export function isYieldDue(): boolean {
  return performance.now() - yieldedAtMs > YIELD_EVERY_MS;
}

export async function yieldToEventLoop(): Promise<void> {
  await setImmediate();
  yieldedAtMs = performance.now();
}

/** Returns a function that starts each job once the one before it has ended, well or badly. */
export function oneAtATime(): <Result>(job: () => Result | Promise<Result>) => Promise<Result> {
  let last: Promise<unknown> = Promise.resolve();
  return (job) => {
    const done = last.then(job);
    last = done.catch(() => {});
    return done;
  };
}

/** Items that callbacks push, for one reader. It gets all that came before the end, and then any error. */
export class Channel<Item> implements AsyncIterable<Item> {
  readonly #items: Item[] = [];
  #ending: { readonly error: unknown } | undefined;
  #wake = (): void => {};

  push(item: Item): void {
    if (!this.#ending) this.#items.push(item);
    this.#wake();
  }

  end(error?: unknown): void {
    this.#ending ??= { error };
    this.#wake();
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Item> {
    while (this.#items.length > 0 || !this.#ending) {
      if (this.#items.length > 0) yield* this.#items.splice(0);
      else await new Promise<void>((resolve) => (this.#wake = resolve));
    }
    if (this.#ending.error) throw this.#ending.error;
  }
}

/** Runs `work` on every item, at most `width` at a time. */
export async function inParallel<Item>(
  items: readonly Item[],
  width: number,
  work: (item: Item) => Promise<void>,
): Promise<void> {
  const queue = items.values();
  const worker = async (): Promise<void> => {
    for (const item of queue) await work(item);
  };
  await Promise.all(Array.from({ length: Math.min(width, items.length) }, worker));
}

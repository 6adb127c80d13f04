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

import alea from 'seedrandom/lib/alea.js';

/** A seeded source of random draws. */
export class Random {
  /** Uniform on [0, 1). */
  readonly uniform: () => number;

  constructor(uniform: () => number) {
    this.uniform = uniform;
  }

  /** A whole number from 0 to `count - 1`. */
  integer(count: number): number {
    return Math.floor(this.uniform() * count);
  }

  chance(probability: number): boolean {
    return this.uniform() < probability;
  }

  exponential(mean: number): number {
    return -mean * Math.log(1 - this.uniform());
  }

  /** One of `items`, or `undefined` when there is none. */
  pick<T>(items: readonly T[]): T | undefined {
    return items[this.integer(items.length)];
  }

  /** A copy of `items` in random order. */
  shuffled<T>(items: readonly T[]): T[] {
    const result = items.slice();
    for (let last = result.length - 1; last > 0; last--) {
      const other = this.integer(last + 1);
      const item = result[last];
      result[last] = result[other];
      result[other] = item;
    }
    return result;
  }
}

/** The stream with this name under this seed. Each purpose has its own, so a new draw in one moves no other. */
export function randomStream(seed: number | string, ...name: (string | number)[]): Random {
  return new Random(alea(`${seed}/${name.join('/')}`));
}

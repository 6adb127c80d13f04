import { criticalValue, type Interval, wilson } from './intervals.js';

/** Which transactions may resemble each other. */
export interface Dependence {
  /** This many in a row share a source. */
  readonly wallet: number;
  /** Present where they share one network's timers, epochs or absences: a stretch of time holds at least this many. */
  readonly stretch?: number;
  /** Present where wallets take turns: a transaction's place in the order of sending. */
  readonly turnOf?: (tx: number) => number;
}

/** A mean over `transactions`, with its 95 % interval. One transaction gives none. */
export interface Measure {
  mean: number;
  low: number | null;
  high: number | null;
  transactions: number;
}

/** A long run is cut into between half this many and this many stretches of time, and a short one into fewer. */
const MOST_STRETCHES = 40;

interface Cluster {
  total: number;
  weight: number;
}

/** The sums that give the variance of a ratio over independent clusters. */
class Moments {
  count = 0;
  totals2 = 0;
  products = 0;
  weights2 = 0;

  add({ total, weight }: Cluster): void {
    this.count++;
    this.totals2 += total * total;
    this.products += total * weight;
    this.weights2 += weight * weight;
  }

  with(clusters: Iterable<Cluster>): Moments {
    const copy = Object.assign(new Moments(), this);
    for (const cluster of clusters) copy.add(cluster);
    return copy;
  }

  variance(mean: number, weight: number): number {
    const squares = Math.max(0, this.totals2 - 2 * mean * this.products + mean * mean * this.weights2);
    return this.count < 2 ? 0 : (squares * this.count) / (this.count - 1) / weight ** 2;
  }
}

function addTo(clusters: Map<number, Cluster>, key: number, total: number, weight: number): void {
  const cluster = clusters.get(key) ?? { total: 0, weight: 0 };
  cluster.total += total;
  cluster.weight += weight;
  clusters.set(key, cluster);
}

/**
 * A mean over transactions, added in rising order, in memory that does not grow with their number.
 *
 * Its variance takes a wallet as the unit. On a living network it is clustered both by source, for what a node keeps
 * through an epoch, and by stretch of time, for timers and queues.
 */
export class Mean {
  count = 0;
  #total = 0;
  #weight = 0;
  readonly #dependence: Dependence;
  readonly #wallets = new Moments();
  #wallet = { number: -1, total: 0, weight: 0 };
  readonly #sources = new Map<number, Cluster>();
  #stretches = new Map<number, Cluster>();
  #walletsPerStretch: number;

  constructor(dependence: Dependence) {
    this.#dependence = dependence;
    this.#walletsPerStretch = Math.ceil((dependence.stretch ?? 1) / dependence.wallet);
  }

  /** The mean is Σ`total` / Σ`weight`. */
  add(tx: number, source: number, total: number, weight = 1): void {
    this.count++;
    this.#total += total;
    this.#weight += weight;
    const number = Math.floor(tx / this.#dependence.wallet);
    if (number !== this.#wallet.number) {
      if (this.#wallet.number >= 0) this.#wallets.add(this.#wallet);
      this.#wallet = { number, total: 0, weight: 0 };
    }
    this.#wallet.total += total;
    this.#wallet.weight += weight;
    if (!this.#dependence.stretch) return;
    addTo(this.#sources, source, total, weight);
    const sent = (this.#dependence.turnOf?.(tx) ?? tx) / this.#dependence.wallet;
    while (sent >= MOST_STRETCHES * this.#walletsPerStretch) this.#mergeStretches();
    addTo(this.#stretches, Math.floor(sent / this.#walletsPerStretch), total, weight);
  }

  get value(): number {
    return this.#total / this.#weight;
  }

  /** The variance of `value`, and the number of independent units behind it. */
  get uncertainty(): { variance: number; units: number } {
    const varianceOver = (moments: Moments): number => moments.variance(this.value, this.#weight);
    const wallets = this.#wallets.with(this.count > 0 ? [this.#wallet] : []);
    const plain = varianceOver(wallets);
    if (!this.#dependence.stretch) return { variance: plain, units: wallets.count };
    const excesses = [this.#sources, this.#stretches].map((clusters) =>
      Math.max(0, varianceOver(new Moments().with(clusters.values())) - plain),
    );
    return { variance: plain + excesses[0] + excesses[1], units: Math.min(this.#sources.size, this.#stretches.size) };
  }

  /** For values from 0 to 1: Wilson's interval, on as many trials as the dependent ones are worth. */
  rate(): Interval & { detection: number } {
    const { value: detection, count } = this;
    const { wallet, stretch } = this.#dependence;
    if (wallet === 1 && !stretch) return { detection, ...wilson(this.#total, count) };
    const { variance, units } = this.uncertainty;
    const spread = detection * (1 - detection);
    // Where all came out alike there is no variance to go by, and each source or wallet counts once.
    const worth = spread > 0 && units > 1 ? Math.min(count, spread / variance) : Math.max(units, this.#sources.size);
    return { detection, ...wilson(detection * worth, worth, criticalValue(0.025, units - 1)) };
  }

  /** For values from 0 up. */
  measure(): Measure | null {
    const { value: mean, count: transactions } = this;
    if (transactions === 0) return null;
    const { variance, units } = this.uncertainty;
    if (units < 2) return { mean, low: null, high: null, transactions };
    const half = criticalValue(0.025, units - 1) * Math.sqrt(variance);
    return { mean, low: Math.max(0, mean - half), high: mean + half, transactions };
  }

  #mergeStretches(): void {
    const merged = new Map<number, Cluster>();
    for (const [key, { total, weight }] of this.#stretches) addTo(merged, key >> 1, total, weight);
    this.#stretches = merged;
    this.#walletsPerStretch *= 2;
  }
}

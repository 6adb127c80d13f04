import type { Graph } from '../../topologies/graph.js';
import { type Dependence, Mean } from '../stats/mean.js';

/** The last band is narrow, because hubs differ most from the rest. */
const DEGREE_QUANTILES = [0.2, 0.4, 0.6, 0.8, 0.95];
const MOST_SINGLE_DEGREES = 6;

/** Bands of degree that hold like numbers of the nodes that can send. Isolated nodes have one of their own. */
export function degreeBands(graph: Graph, senders: readonly number[]): { minDegree: number; maxDegree: number }[] {
  const degrees = Int32Array.from(senders, (node) => graph.degree(node)).sort();
  const distinct = [...new Set(degrees)];
  const quantiles = DEGREE_QUANTILES.map((share) => degrees[Math.floor(share * (degrees.length - 1))]);
  const ends = distinct.filter(
    (degree) =>
      distinct.length <= MOST_SINGLE_DEGREES || degree === 0 || degree === degrees.at(-1) || quantiles.includes(degree),
  );
  return ends.map((maxDegree, band) => ({ minDegree: distinct[distinct.indexOf(ends[band - 1]) + 1], maxDegree }));
}

/** Detection, split by something about the source. */
export class Breakdown<Label> {
  readonly #labels: readonly Label[];
  readonly #groupOf: (source: number) => number;
  readonly #means: readonly Mean[];

  constructor(dependence: Dependence, labels: readonly Label[], groupOf: (source: number) => number) {
    this.#labels = labels;
    this.#groupOf = groupOf;
    this.#means = labels.map(() => new Mean(dependence));
  }

  add(tx: number, source: number, credit: number): void {
    if (this.#means.length > 0) this.#means[this.#groupOf(source)]?.add(tx, source, credit);
  }

  result(): (Label & { transactions: number; detection: number; low: number; high: number })[] {
    return this.#means.flatMap((mean, group) =>
      mean.count === 0 ? [] : { ...this.#labels[group], transactions: mean.count, ...mean.rate() },
    );
  }
}

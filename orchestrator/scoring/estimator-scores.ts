import { randomStream } from '../../node/random/random.js';
import type { Estimator, Suspects } from '../../supernode/estimator.js';
import { adversaryOf } from '../../supernode/profile.js';
import { creditOf, leadersOf, positionOf } from '../../supernode/suspects.js';
import type { Graph } from '../../topologies/graph.js';
import type { Draws } from '../experiment/draws.js';
import { dependenceOf, type Experiment, ROLES, SERVER } from '../experiment/experiment.js';
import { deploymentLabels } from '../experiment/labels.js';
import { type Dependence, Mean } from '../stats/mean.js';
import { Anonymity } from './anonymity.js';
import { Precision } from './precision.js';
import type { EstimatorScore } from './summary.js';
import { Wallets } from './wallets.js';

/** The truth about one transaction, in the numbers that its suspects use. */
export interface Answer {
  readonly source: number;
  /** The source as the whole run numbers it: always 0 on an infinite tree. */
  readonly sender: number;
  /** How many nodes could have been the source. */
  readonly candidates: number;
  /** The way by which it came to the adversary, which a wallet's transactions may share. */
  readonly route: string;
  meanHopsTo(nodes: readonly number[]): number | undefined;
}

/** One estimator's scores so far. */
export class EstimatorScores {
  /** What the latest transaction's wallet counts toward detection, if that was its last. Otherwise 0. */
  walletCredit = 0;
  readonly #detection: Mean;
  readonly #byDegree: Breakdown<{ minDegree: number; maxDegree: number }>;
  readonly #byPolicy: Breakdown<{ policy: string }>;
  readonly #byRole: Breakdown<{ role: string }>;
  readonly #precision: Precision | undefined;
  readonly #wallets: Wallets | undefined;
  readonly #anonymity: Anonymity | undefined;
  readonly #ranks = new Map<number, number>();
  readonly #hops = { total: 0, count: 0 };
  #count = 0;
  #answered = 0;
  #top5 = 0;

  /** `graph` is the true one. */
  constructor(
    { setup, population }: Experiment,
    graph: Graph,
    { honest, senders }: Pick<Draws, 'honest' | 'senders'>,
    estimator: Estimator,
  ) {
    const dependence = dependenceOf(setup);
    const probabilities = estimator.givesProbabilities === true;
    const bands = degreeBands(graph, senders);
    const policies = setup.policies.length > 1 ? deploymentLabels(setup).map((policy) => ({ policy })) : [];
    const roles =
      population && honest.some((node) => population.roles[node] !== SERVER) ? ROLES.map((role) => ({ role })) : [];
    this.#detection = new Mean(dependence);
    this.#byDegree = new Breakdown(dependence, bands, (node) =>
      bands.findIndex(({ maxDegree }) => graph.degree(node) <= maxDegree),
    );
    this.#byPolicy = new Breakdown(dependence, policies, (node) => population?.policies[node] ?? 0);
    this.#byRole = new Breakdown(dependence, roles, (node) => population?.roles[node] ?? 0);
    if (probabilities) this.#anonymity = new Anonymity(dependence);
    if (!population) return;
    if (setup.wallet > 1)
      this.#wallets = new Wallets(dependence, graph.size, probabilities, (node) => ROLES[population.roles[node]]);
    if (adversaryOf(setup).spies?.fixed !== false) {
      this.#precision = new Precision(honest.length, randomStream(setup.seed, 'precision'));
    }
  }

  /** Returns what the transaction counts toward detection, or `NaN` without an answer. */
  add(tx: number, suspects: Suspects, answer: Answer | undefined): number {
    this.#count++;
    if (suspects.nodes.length > 0) this.#answered++;
    if (!answer) {
      this.#anonymity?.add(tx, suspects);
      return Number.NaN;
    }
    const { source, sender, candidates, route } = answer;
    const position = positionOf(suspects, source);
    const credit = creditOf(position);
    const leaders = leadersOf(suspects);
    for (const mean of [this.#detection, this.#byDegree, this.#byPolicy, this.#byRole]) mean.add(tx, sender, credit);
    this.#top5 += creditOf(position, 5);
    const rank = position.above + ((position.tied || Math.max(1, candidates - position.above)) + 1) / 2;
    this.#ranks.set(rank, (this.#ranks.get(rank) ?? 0) + 1);
    const hops = answer.meanHopsTo(leaders);
    if (hops !== undefined) {
      this.#hops.total += hops;
      this.#hops.count++;
    }
    this.#precision?.add(source, leaders, credit);
    this.walletCredit = this.#wallets?.add(tx, source, suspects, route) ?? 0;
    this.#anonymity?.add(tx, suspects, { sender, position });
    return credit;
  }

  result(): Omit<EstimatorScore, 'theory'> {
    const judged = this.#detection.count;
    const rate = judged > 0 ? this.#detection.rate() : { detection: null, low: null, high: null };
    const finite = (value: number): number | null => (Number.isFinite(value) ? value : null);
    const ranks = [...this.#ranks].sort(([a], [b]) => a - b);
    let passed = 0;
    const median = ranks.find(([, count]) => {
      passed += count;
      return 2 * passed >= judged;
    });
    return {
      ...rate,
      answered: finite(this.#answered / this.#count),
      top5: finite(this.#top5 / judged),
      medianRank: finite(median?.[0] ?? Number.NaN),
      meanRank: finite(ranks.reduce((sum, [rank, count]) => sum + rank * count, 0) / judged),
      hopError: finite(this.#hops.total / this.#hops.count),
      precision: this.#precision?.result() ?? null,
      recall: rate.detection,
      byDegree: this.#byDegree.result(),
      byPolicy: this.#byPolicy.result(),
      byRole: this.#byRole
        .result()
        .map((group) => ({ ...group, ...(this.#wallets && { wallet: this.#wallets.result(group.role) }) })),
      wallet: this.#wallets?.result() ?? [],
      anonymity: this.#anonymity?.result() ?? null,
    };
  }
}

/** The last band is narrow, because hubs differ most from the rest. */
const DEGREE_QUANTILES = [0.2, 0.4, 0.6, 0.8, 0.95];
const MOST_SINGLE_DEGREES = 6;

/** Bands of degree that hold like numbers of the nodes that can send. Isolated nodes have one of their own. */
function degreeBands(graph: Graph, senders: readonly number[]): { minDegree: number; maxDegree: number }[] {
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
class Breakdown<Label> {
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

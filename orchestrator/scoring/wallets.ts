import type { Suspects } from '../../supernode/estimator.js';
import { type Reports, VIA_STEM } from '../../supernode/observation.js';
import { creditOf, positionOf } from '../../supernode/suspects.js';
import { type Dependence, Mean } from '../stats/mean.js';
import type { EstimatorScore } from './summary.js';

/** No transaction rates a node below this share of a blind guess, so that one slip cannot clear the source. */
const FLOOR = 0.01;
/** Sums are kept on a grid, so that the order of their terms breaks no tie. */
const GRID = 2 ** 36;

/** 1 to 10, then 20, 50, 100 and so on, and the last. */
function isShown(number: number, wallet: number): boolean {
  return number <= 10 || number === wallet || /^[125]0+$/.test(String(number));
}

/** A suspect's vote is 1 over its rank. Those that tie share their places' votes. */
function votesOf({ scores }: Suspects): Float64Array {
  const order = Array.from(scores, (_, place) => place).sort((a, b) => scores[b] - scores[a]);
  const votes = new Float64Array(order.length);
  for (let first = 0, end = 0; first < order.length; first = end) {
    let total = 0;
    while (end < order.length && scores[order[end]] === scores[order[first]]) total += 1 / ++end;
    for (let rank = first; rank < end; rank++) votes[order[rank]] = total / (end - first);
  }
  return votes;
}

function addTo(sums: Map<number, number>, node: number, weight: number): void {
  sums.set(node, (sums.get(node) ?? 0) + weight);
}

/** The evidence of those transactions of a wallet that came to the adversary by one route. */
interface Route {
  count: number;
  /** Per node that any of them names. */
  readonly sums: Map<number, number>;
}

/** Stands for the route of each transaction that the adversary met on no stem. Those are all independent. */
const NO_STEM = 'none';

/** The link on which a stem first reached the adversary. */
export function routeOf({ nodes, heardBy, via }: Reports): string {
  const report = via?.indexOf(VIA_STEM) ?? -1;
  return report < 0 ? NO_STEM : `${nodes[report]} ${heardBy?.[report]}`;
}

/**
 * Adds up the evidence of each wallet's transactions: probabilities multiply, and other scores vote.
 *
 * Stems that follow one fixed route say the same thing again. So k that came by one link count as k / (1 + (k − 1) ρ),
 * which is Kish's effective sample size. ρ is the share of a wallet's pairs of stems that have come by one link so far.
 */
export class Wallets {
  readonly #dependence: Dependence;
  readonly #probabilities: boolean;
  readonly #nodes: number;
  readonly #routes = new Map<string, Route>();
  readonly #stemPairs = { all: 0, onOneRoute: 0 };
  readonly #roleOf: ((source: number) => string) | undefined;
  /** Per role, and under `undefined` for all senders: by the number of transactions combined. */
  readonly #detections = new Map<string | undefined, Map<number, Mean>>();

  constructor(dependence: Dependence, nodes: number, probabilities: boolean, roleOf?: (source: number) => string) {
    this.#roleOf = roleOf;
    this.#dependence = dependence;
    this.#probabilities = probabilities;
    this.#nodes = nodes;
  }

  /** With a wallet's last transaction it returns what the wallet counts toward detection, and otherwise 0. */
  add(tx: number, source: number, suspects: Suspects, route: string): number {
    const { wallet, stretch } = this.#dependence;
    const number = (tx % wallet) + 1;
    this.#take(tx, suspects, route);
    if (!isShown(number, wallet)) return 0;
    const credit = creditOf(positionOf(this.#suspects(), source));
    for (const role of new Set([undefined, this.#roleOf?.(source)])) {
      const means = this.#detections.get(role) ?? new Map<number, Mean>();
      const mean = means.get(number) ?? new Mean({ wallet: 1, stretch: stretch && stretch / wallet });
      mean.add(Math.floor(tx / wallet), source, credit);
      this.#detections.set(role, means.set(number, mean));
    }
    return number === wallet ? credit : 0;
  }

  /** Adds a transaction whose source need not be known. Returns its wallet's suspects so far, with the top score at 1. */
  weigh(tx: number, suspects: Suspects, route: string): Suspects {
    this.#take(tx, suspects, route);
    const { nodes, scores } = this.#suspects();
    const top = Array.from(scores).reduce((a, b) => Math.max(a, b), 0);
    return {
      nodes,
      scores: Array.from(scores, (sum) => (this.#probabilities ? Math.exp((sum - top) / GRID) : sum / top)),
    };
  }

  #take(tx: number, suspects: Suspects, route: string): void {
    if (tx % this.#dependence.wallet === 0) this.#routes.clear();
    const { sums } = this.#countOn(route);
    const weights = this.#probabilities
      ? new Float64Array(suspects.scores).map((chance) => Math.log(Math.max(1, (chance * this.#nodes) / FLOOR)))
      : votesOf(suspects);
    for (let place = 0; place < weights.length; place++)
      if (weights[place] > 0) addTo(sums, suspects.nodes[place], Math.round(weights[place] * GRID));
  }

  #countOn(name: string): Route {
    const route = this.#routes.get(name) ?? { count: 0, sums: new Map() };
    this.#routes.set(name, route);
    if (name !== NO_STEM) {
      this.#stemPairs.onOneRoute += route.count;
      for (const [other, { count }] of this.#routes) if (other !== NO_STEM) this.#stemPairs.all += count;
    }
    route.count++;
    return route;
  }

  #suspects(): Suspects {
    const correlation = this.#stemPairs.onOneRoute / Math.max(1, this.#stemPairs.all);
    const evidence = new Map<number, number>();
    for (const [name, { count, sums }] of this.#routes) {
      const repeats = name === NO_STEM ? 1 : 1 + (count - 1) * correlation;
      for (const [node, sum] of sums) addTo(evidence, node, Math.round(sum / repeats));
    }
    const nodes = [...Int32Array.from(evidence.keys()).sort()].filter((node) => evidence.get(node));
    return { nodes, scores: nodes.map((node) => evidence.get(node) as number) };
  }

  /** For the senders of one role, or for all. */
  result(role?: string): EstimatorScore['wallet'] {
    return [...(this.#detections.get(role) ?? [])].map(([transactions, mean]) => ({
      transactions,
      wallets: mean.count,
      ...mean.rate(),
    }));
  }
}

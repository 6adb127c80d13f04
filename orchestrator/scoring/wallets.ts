import type { Suspects } from '../../supernode/estimator.js';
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

/** Adds up the evidence of each wallet's transactions: probabilities multiply, and other scores vote. */
export class Wallets {
  readonly #dependence: Dependence;
  readonly #probabilities: boolean;
  readonly #evidence: Float64Array;
  readonly #detections = new Map<number, Mean>();

  constructor(dependence: Dependence, nodes: number, probabilities: boolean) {
    this.#dependence = dependence;
    this.#probabilities = probabilities;
    this.#evidence = new Float64Array(nodes);
  }

  add(tx: number, source: number, suspects: Suspects): void {
    const { wallet, sharedState } = this.#dependence;
    const evidence = this.#evidence;
    const number = (tx % wallet) + 1;
    if (number === 1) evidence.fill(0);
    const weights = this.#probabilities
      ? new Float64Array(suspects.scores).map((chance) => Math.log(Math.max(1, (chance * evidence.length) / FLOOR)))
      : votesOf(suspects);
    for (let place = 0; place < weights.length; place++)
      evidence[suspects.nodes[place]] += Math.round(weights[place] * GRID);
    if (!isShown(number, wallet)) return;
    const nodes = [...evidence.keys()].filter((node) => evidence[node] > 0);
    const credit = creditOf(positionOf({ nodes, scores: nodes.map((node) => evidence[node]) }, source));
    if (!this.#detections.has(number)) this.#detections.set(number, new Mean({ wallet: 1, sharedState }));
    this.#detections.get(number)?.add(Math.floor(tx / wallet), source, credit);
  }

  result(): EstimatorScore['wallet'] {
    return [...this.#detections].map(([transactions, mean]) => ({ transactions, wallets: mean.count, ...mean.rate() }));
  }
}

import { randomStream } from '../../node/random.js';
import { type Graph, Topology } from '../../topologies/graph.js';
import { InfiniteTree } from '../../topologies/infinite-tree.js';
import type { Estimation, EstimatorSet } from '../estimation/estimator-set.js';
import { isBuiltIn } from '../estimation/registry.js';
import { Draws } from '../experiment/draws.js';
import type { Truth } from '../experiment/trial.js';
import type { Fidelity, SocketFacts } from '../sockets/facts.js';
import { type Answer, EstimatorTally } from './estimator-tally.js';
import { HopFinder, meanHopsInTree, sourceIn } from './hops.js';
import { adversaryLabel, policyLabel } from './labels.js';
import { dependenceOf } from './mean.js';
import { RelayTally } from './relay-tally.js';
import type { RunSummary } from './summary.js';
import { theoryLines } from './theory-lines.js';

/** What a summary says that no transaction shows. The defaults are those of a finished virtual run with no record. */
export interface RunFacts
  extends Partial<Pick<RunSummary, 'run' | 'status' | 'problem' | 'runtime' | 'policy' | 'notices'>> {
  readonly sockets?: SocketFacts;
}

const UNMEASURED: Fidelity = {
  verdict: 'distorted',
  reasons: ['The run ended before its timing was measured, so nothing vouches for it. Run it again.'],
};

/** A run's scores so far. Transactions are added in order, and a summary can be had at any time. */
export class Scoreboard {
  readonly #set: EstimatorSet;
  readonly #graph: Graph;
  readonly #honest: number;
  readonly #hopFinder: HopFinder | undefined;
  readonly #tallies: readonly EstimatorTally[];
  readonly #relay: RelayTally;
  #count = 0;
  #heard = 0;
  #blindGuesses = 0;

  constructor(set: EstimatorSet) {
    const { design } = set;
    const topology = design.population && new Topology(design.population);
    const { honest } = new Draws(design);
    this.#set = set;
    this.#graph = topology ?? set.setting.graph;
    this.#honest = topology ? honest.length : Number.POSITIVE_INFINITY;
    this.#hopFinder = topology && new HopFinder(topology);
    this.#tallies = set.estimators.map((estimator) => new EstimatorTally(design, this.#graph, honest, estimator));
    this.#relay = new RelayTally(design.setup);
  }

  /** Returns, per estimator, what the transaction counts toward detection: `NaN` without the truth. */
  add(estimation: Estimation, truth: Truth | undefined): number[] {
    const { tx, nodes, spies } = estimation.sighting;
    const { adversary } = this.#set.design.setup;
    const candidates = this.#honest - (adversary.kind === 'spies' && !adversary.fixed ? (spies?.length ?? 0) : 0);
    this.#count++;
    if (nodes.length > 0) this.#heard++;
    this.#blindGuesses += 1 / candidates;
    if (truth) this.#relay.add(tx, truth);
    const answer = truth && this.#answer(estimation, truth, candidates);
    return this.#tallies.map((tally, place) => tally.add(tx, estimation.suspects[place], answer));
  }

  /** What the user should know before trusting the scores. */
  warnings(): string[] {
    const { setup, population } = this.#set.design;
    const warnings = this.#relay.warnings(this.#heard > 0);
    if (this.#count > 0 && this.#heard === 0) warnings.push('The adversary heard of no transaction.');
    if (setup.wallet > 1 && !population) {
      warnings.push("An infinite tree is numbered anew for each transaction, so a wallet's evidence is not combined.");
    }
    return warnings;
  }

  summary({
    run = null,
    status = 'complete',
    problem,
    runtime = 'virtual',
    policy,
    notices = [],
    sockets,
  }: RunFacts = {}): RunSummary {
    const { design, estimators } = this.#set;
    const { setup, population } = design;
    const { wallet, sharedState } = dependenceOf(setup);
    const scores = estimators.map((estimator, place) => {
      // Under another's name, an estimator of the user's own must not get that one's formula.
      const name = isBuiltIn(estimator) ? estimator.name : '';
      const theory = theoryLines(design, this.#graph, name, this.#heard === this.#count);
      return [estimator.name, { ...this.#tallies[place].result(), theory }] as const;
    });
    const { processes = 1, fidelity, ...measured } = sockets ?? ({} as Partial<SocketFacts>);
    return {
      run,
      status,
      ...(problem && { problem }),
      runtime,
      processes,
      topology: { nodes: population?.labels.length ?? null, links: population?.dialers.length ?? null },
      policy: policy ?? policyLabel(setup.policies[0]),
      adversary: adversaryLabel(setup.adversary),
      theta: setup.adversary.kind === 'eavesdropper' ? setup.adversary.theta : null,
      seed: setup.seed,
      rate: setup.rate ?? null,
      transactions: this.#count,
      clustered: wallet > 1 || sharedState,
      ...this.#relay.result(),
      fidelity: fidelity ?? (runtime === 'virtual' ? { verdict: 'ok', reasons: [] } : UNMEASURED),
      ...(sockets && { sockets: measured as RunSummary['sockets'] }),
      blindGuess: this.#count > 0 ? this.#blindGuesses / this.#count : null,
      estimators: Object.fromEntries(scores),
      notices: [...new Set([...notices, ...this.warnings()])],
    };
  }

  #answer({ observation: { graph, tx } }: Estimation, truth: Truth, candidates: number): Answer {
    if (graph instanceof InfiniteTree) {
      const source = sourceIn(graph, truth, randomStream(this.#set.design.setup.seed, 'way out', tx));
      return { source, sender: 0, candidates, meanHopsTo: (nodes) => meanHopsInTree(graph, source, nodes) };
    }
    const { source } = truth;
    return { source, sender: source, candidates, meanHopsTo: (nodes) => this.#hopFinder?.meanHops(source, nodes) };
  }
}

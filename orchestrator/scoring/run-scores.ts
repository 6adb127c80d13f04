import { adversaryOf } from '../../supernode/profile.js';
import { theoryFor } from '../../supernode/theory.js';
import { type Graph, Topology } from '../../topologies/graph.js';
import { InfiniteTree } from '../../topologies/infinite-tree.js';
import { disconnection, regularDegree } from '../../topologies/measures.js';
import type { Estimation, EstimatorSet } from '../estimation/estimator-set.js';
import { Draws } from '../experiment/draws.js';
import {
  CLIENT,
  dependenceOf,
  type Experiment,
  isIdeal,
  SYBIL,
  thetaOf,
  UNREACHABLE,
} from '../experiment/experiment.js';
import { policyLabel } from '../experiment/labels.js';
import { sourceIn, type Truth } from '../experiment/trial.js';
import type { SocketFacts } from '../record/format.js';
import { isBuiltIn } from '../scenario/estimators.js';
import { roughTime } from '../support/numbers.js';
import { Announcements } from './announcements.js';
import { type Answer, EstimatorScores } from './estimator-scores.js';
import { HopFinder, meanHopsInTree } from './hops.js';
import { RelayScores } from './relay-scores.js';
import type { EstimatorScore, RunSummary } from './summary.js';
import { routeOf } from './wallets.js';

/** With fewer stretches of time than this, Student's t widens an interval by over a half. */
const FEW_STRETCHES = 4;

/** What a summary says that no transaction shows. */
export interface RunFacts extends Pick<RunSummary, 'run' | 'status' | 'problem' | 'runtime' | 'fidelity' | 'notices'> {
  readonly sockets?: SocketFacts;
}

/** A run's scores so far. Transactions are added in order, and a summary can be had at any time. */
export class RunScores {
  readonly #set: EstimatorSet;
  readonly #graph: Graph;
  readonly #disconnection: ReturnType<typeof disconnection>;
  readonly #honest: number;
  readonly #hopFinder: HopFinder | undefined;
  readonly #perEstimator: readonly EstimatorScores[];
  readonly #relay: RelayScores;
  readonly #announcements: Announcements;
  #count = 0;
  #heard = 0;
  #blindGuesses = 0;

  constructor(set: EstimatorSet) {
    const { experiment } = set;
    const topology = experiment.population && new Topology(experiment.population);
    const { honest, senders } = new Draws(experiment);
    this.#set = set;
    this.#graph = topology ?? set.knowledge.graph;
    this.#honest = topology ? honest.length : Number.POSITIVE_INFINITY;
    const roles = experiment.population?.roles ?? [];
    // A Sybil that nobody dials is no piece of the network.
    const isPart = (node: number): boolean =>
      roles[node] !== CLIENT && (roles[node] !== SYBIL || this.#graph.degree(node) > 0);
    this.#disconnection = topology && disconnection(topology, isPart);
    this.#hopFinder = topology && new HopFinder(topology);
    this.#perEstimator = set.estimators.map(
      (estimator) => new EstimatorScores(experiment, this.#graph, { honest, senders }, estimator),
    );
    this.#relay = new RelayScores(experiment.setup);
    this.#announcements = new Announcements(experiment);
  }

  /** Returns, per estimator, what the transaction counts toward detection: `NaN` without the truth. */
  add(estimation: Estimation, truth: Truth | undefined): number[] {
    const { tx, nodes, spies } = estimation.sighting;
    const fixedSpies = this.#set.experiment.population?.fixedSpies;
    const candidates = this.#honest - (spies?.filter((spy) => !fixedSpies?.[spy]).length ?? 0);
    this.#count++;
    if (nodes.length > 0) this.#heard++;
    this.#blindGuesses += 1 / candidates;
    if (truth) this.#relay.add(tx, truth);
    this.#announcements.add(estimation.sighting);
    const answer = truth && this.#answer(estimation, truth, candidates);
    return this.#perEstimator.map((tally, place) => tally.add(tx, estimation.suspects[place], answer));
  }

  /** Per estimator, what the wallet counts toward detection whose last transaction has just been added. */
  get walletCredits(): number[] {
    return this.#perEstimator.map(({ walletCredit }) => walletCredit);
  }

  /** What the user should know before trusting the scores. */
  warnings(): string[] {
    const { setup, population } = this.#set.experiment;
    const warnings = this.#relay.warnings(this.#heard > 0);
    if (this.#disconnection) warnings.push(this.#disconnection.warning);
    if (this.#count > 0 && this.#heard === 0) warnings.push('The adversary heard of no transaction.');
    const { stretch = 1 } = dependenceOf(setup);
    if (stretch > 1 && !setup.scoredShare && this.#count > 0 && this.#count < FEW_STRETCHES * stretch) {
      warnings.push(
        `Sending lasted only ${roughTime((1000 * this.#count) / Number(setup.rate))} of policy time` +
          `${setup.payments ? ', without the idle time between payments' : ''}. Transactions so ` +
          'close together share their timers, so the intervals are wide. Send more, or lower --rate.',
      );
    }
    if (setup.wallet > 1 && !population) {
      warnings.push("An infinite tree is numbered anew for each transaction, so a wallet's evidence is not combined.");
    }
    return warnings;
  }

  /** Per estimator, by its name. */
  #estimators(): RunSummary['estimators'] {
    const { experiment, estimators } = this.#set;
    const scores = estimators.map((estimator, place) => {
      // Under another's name, an estimator of the user's own must not get that one's formula.
      const name = isBuiltIn(estimator) ? estimator.name : '';
      const theory = theoryLines(experiment, this.#graph, name, this.#heard === this.#count);
      return [estimator.name, { ...this.#perEstimator[place].result(), theory }] as const;
    });
    return Object.fromEntries(scores);
  }

  /** All that a running score needs. */
  soFar(): Pick<RunSummary, 'transactions' | 'blindGuess' | 'estimators'> {
    const blindGuess = this.#count > 0 ? this.#blindGuesses / this.#count : null;
    return { transactions: this.#count, blindGuess, estimators: this.#estimators() };
  }

  summary({ run, status, problem, runtime, fidelity, notices, sockets }: RunFacts): RunSummary {
    const { experiment } = this.#set;
    const { setup, population } = experiment;
    const { wallet, stretch } = dependenceOf(setup);
    const { payments } = setup;
    const adversary = adversaryOf(setup);
    const { blindGuess, estimators } = this.soFar();
    const { processes = 1, fidelity: _, ...measured } = sockets ?? ({} as Partial<SocketFacts>);
    return {
      run,
      status,
      ...(problem && { problem }),
      runtime,
      processes,
      topology: {
        nodes: population?.labels.length ?? null,
        links: population?.dialers.length ?? null,
        ...this.#disconnection,
      },
      policy: policyLabel(setup.policies[0]),
      adversary: adversary.spec,
      theta: adversary.supernode?.theta ?? null,
      ...(adversary.spies?.fixed && { spies: population?.fixedSpies?.filter(Boolean).length ?? 0 }),
      seed: setup.seed,
      rate: setup.rate ?? null,
      transactions: this.#count,
      ...(payments && { payments: { wallet, gapMs: payments.gapMs, redial: payments.redial ?? 0 } }),
      clustered: wallet > 1 || stretch !== undefined,
      ...this.#relay.result(),
      ...this.#announcements.result(),
      fidelity,
      ...(sockets && { sockets: measured as RunSummary['sockets'] }),
      blindGuess,
      estimators,
      notices: [...new Set([...notices, ...this.warnings()])],
    };
  }

  #answer({ observation }: Estimation, truth: Truth, candidates: number): Answer {
    const { graph } = observation;
    const source = sourceIn(observation, truth, this.#set.experiment.setup.seed);
    const common = { source, candidates, route: routeOf(observation) };
    if (graph instanceof InfiniteTree) {
      return { sender: 0, meanHopsTo: (nodes) => meanHopsInTree(graph, source, nodes), ...common };
    }
    return { sender: source, meanHopsTo: (nodes) => this.#hopFinder?.meanHops(source, nodes), ...common };
  }
}

/** The closed forms whose assumptions this run meets. `allHeard` says that every transaction had a report. */
function theoryLines(
  experiment: Experiment,
  graph: Graph,
  estimator: string,
  allHeard: boolean,
): EstimatorScore['theory'] {
  const { setup, population } = experiment;
  const { policies, until, timing } = setup;
  const { supernode, acts, spies } = adversaryOf(setup);
  const degree = regularDegree(graph);
  if (degree === undefined || policies.length > 1 || policies[0].file || !isIdeal(experiment)) return [];
  if (population?.supernodeLinks.some((links) => links !== thetaOf(setup)) || spies?.fixed || population?.fixedSpies)
    return [];
  if (acts || spies?.drop || population?.roles.includes(UNREACHABLE)) return [];
  const steps = until.kind === 'time' && timing.stepMs ? Math.floor(until.ms / timing.stepMs + 1e-9) : undefined;
  return theoryFor({ estimator, policy: policies[0].name, degree, theta: supernode?.theta, spyShare: spies?.p, steps })
    .filter(({ label, kind }) => allHeard || kind === 'upper-bound' || label.startsWith('Theorem 2'))
    .map((line) => ({ ...line, approximate: population !== undefined }));
}

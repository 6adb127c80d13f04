// The new peers that senders dial between payments. Like every draw, they follow from the setup, so no record holds them.
import { randomStream } from '../../node/random/random.js';
import { Draws } from './draws.js';
import { type Experiment, listens, type Population, SYBIL } from './experiment.js';
import { Cohorts, type Round } from './turns.js';

/** Per link of the graph that leads elsewhere by now, its listener. */
export type Moves = ReadonlyMap<number, number>;

/** Each cohort starts from the run's graph. Before each further round, all of its senders redial once. */
export class Redials {
  readonly cohorts: Cohorts;
  readonly #experiment: Experiment;
  readonly #population: Population;
  readonly #draws: Draws;
  readonly #servers: number[];
  /** The listener of each link that a Sybil has won. */
  readonly #toSybils: Int32Array;
  #latest = { cohort: -1, moves: [] as Moves[] };

  /** Nothing for a run whose senders keep their peers. */
  static of(experiment: Experiment): Redials | undefined {
    const { setup, population } = experiment;
    return setup.payments?.redial && population ? new Redials(experiment, population) : undefined;
  }

  private constructor(experiment: Experiment, population: Population) {
    const { roles, listeners } = population;
    this.#experiment = experiment;
    this.#population = population;
    this.cohorts = new Cohorts(experiment.setup);
    this.#draws = new Draws(experiment);
    this.#servers = [...roles.keys()].filter((node) => listens(roles[node]) && roles[node] !== SYBIL);
    this.#toSybils = listeners.filter((node) => roles[node] === SYBIL);
  }

  movesIn({ cohort, number }: Round): Moves {
    if (this.#latest.cohort !== cohort) this.#latest = { cohort, moves: this.#draw(cohort) };
    return this.#latest.moves[number];
  }

  /** The experiment with the graph as it is in this round. */
  experimentIn(round: Round): Experiment {
    const listeners = this.#population.listeners.slice();
    for (const [link, listener] of this.movesIn(round)) listeners[link] = listener;
    return { setup: this.#experiment.setup, population: { ...this.#population, listeners } };
  }

  /** Per node, the most moved links that lead to it at one time. */
  mostArrivals(): Int32Array {
    const most = new Int32Array(this.#population.roles.length);
    for (let cohort = 0; cohort < this.cohorts.count; cohort++) {
      for (const moves of this.#draw(cohort)) {
        const counts = new Map<number, number>();
        for (const listener of moves.values()) counts.set(listener, (counts.get(listener) ?? 0) + 1);
        for (const [listener, count] of counts) most[listener] = Math.max(most[listener], count);
      }
    }
    return most;
  }

  #draw(cohort: number): Moves[] {
    const { drawSeed, wallet, payments } = this.#experiment.setup;
    const { dialers, listeners, roles } = this.#population;
    const random = randomStream(drawSeed, 'redial', cohort);
    const senders = this.cohorts.transactionsIn({ cohort, number: 0 }).map((tx) => this.#draws.sourceOf(tx));
    const outbound = new Map(senders.map((sender) => [sender, [] as number[]]));
    const pairOf = (a: number, b: number): number => Math.min(a, b) * roles.length + Math.max(a, b);
    const linked = new Set<number>();
    for (let link = 0; link < dialers.length; link++) {
      outbound.get(dialers[link])?.push(link);
      if (outbound.has(dialers[link]) || outbound.has(listeners[link]))
        linked.add(pairOf(dialers[link], listeners[link]));
    }
    // Sybils win the same share of new links as of the old.
    const drawServer = (): number =>
      this.#toSybils[random.integer(listeners.length)] ?? (random.pick(this.#servers) as number);
    const rounds: Moves[] = [new Map()];
    while (rounds.length < wallet) {
      const moves = new Map(rounds.at(-1));
      for (const [sender, links] of outbound) {
        const count = Math.floor(Number(payments?.redial) * links.length + random.uniform());
        const dropped = random.shuffled(links).slice(0, count);
        for (const link of dropped) linked.delete(pairOf(sender, moves.get(link) ?? listeners[link]));
        for (const link of dropped) {
          let server = drawServer();
          while (server === sender || linked.has(pairOf(sender, server))) server = drawServer();
          linked.add(pairOf(sender, server));
          if (server === listeners[link]) moves.delete(link);
          else moves.set(link, server);
        }
      }
      rounds.push(moves);
    }
    return rounds;
  }
}

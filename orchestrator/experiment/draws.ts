import { randomStream } from '../../node/random/random.js';
import type { Transaction } from '../../node/wire/messages.js';
import { buildTransaction } from '../../node/wire/transaction.js';
import { adversaryOf } from '../../supernode/profile.js';
import { InputError } from '../support/errors.js';
import { CLIENT, countsTowardDelivery, type Experiment, SERVER, UNREACHABLE } from './experiment.js';
import type { Setup } from './setup.js';
import { arrivalGapMs } from './turns.js';

const SENDING_ROLES: { readonly [Name in Setup['sources']]?: number } = {
  servers: SERVER,
  unreachable: UNREACHABLE,
  clients: CLIENT,
};

/** One transaction that is to be sent. */
export interface Broadcast {
  readonly tx: number;
  readonly transaction: Transaction;
  readonly source: number;
  /** In rising order. Absent without spies, and on an infinite tree, where they are drawn as they are reached. */
  readonly spies: Int32Array | undefined;
}

/** A run's seeded choices. Each depends only on the transaction's number, so runtimes and threads all agree. */
export class Draws {
  /** The nodes that could be a source, for all that the adversary knows. */
  readonly honest: readonly number[];
  /** Those of them that the run draws its sources from. */
  readonly senders: readonly number[];
  readonly #experiment: Experiment;
  readonly #fixedSpies: Int32Array | undefined;
  #round = { number: -1, order: [] as number[] };

  constructor(experiment: Experiment) {
    this.#experiment = experiment;
    const { setup, population } = experiment;
    const nodes = population ? [...population.roles.keys()] : [0];
    if (adversaryOf(setup).spies?.fixed)
      this.#fixedSpies = Int32Array.from(nodes.filter((node) => population?.fixedSpies?.[node]));
    this.honest = nodes.filter((node) => !population || countsTowardDelivery(population, node));
    if (this.honest.length === 0) {
      throw new InputError('No honest node is left to send a transaction. Lower the share of spies or swallowers.');
    }
    const role = SENDING_ROLES[setup.sources];
    this.senders = this.honest.filter(
      (node) =>
        (role === undefined || population?.roles[node] === role) && !(setup.onlyAdopters && population?.policies[node]),
    );
    if (this.senders.length === 0) {
      const fix = setup.onlyAdopters ? 'Raise --adoption' : 'Lower the share of spies or swallowers';
      throw new InputError(`No honest node is left among --sources ${setup.sources}. ${fix}.`);
    }
  }

  broadcast(tx: number, source = this.sourceOf(tx)): Broadcast {
    const { drawSeed, wallet } = this.#experiment.setup;
    return {
      tx,
      transaction: buildTransaction(randomStream(drawSeed, 'transaction', tx)),
      source,
      // New spies for each payment would find any wallet in the end.
      spies: this.#fixedSpies ?? this.#drawSpies(`${drawSeed}/${Math.floor(tx / wallet)}`, source),
    };
  }

  /** Policy time from the broadcast before this one. */
  gapMs(tx: number, rate: number): number {
    return arrivalGapMs(this.#experiment.setup, tx, rate);
  }

  sourceOf(tx: number): number {
    const { drawSeed, sources, wallet } = this.#experiment.setup;
    const sender = Math.floor(tx / wallet);
    const { senders } = this;
    if (sources !== 'each') return senders[randomStream(drawSeed, 'source', sender).integer(senders.length)];
    const number = Math.floor(sender / senders.length);
    if (this.#round.number !== number) {
      this.#round = { number, order: randomStream(drawSeed, 'round', number).shuffled(senders) };
    }
    return this.#round.order[sender % senders.length];
  }

  #drawSpies(seed: string, source: number): Int32Array | undefined {
    const { setup, population } = this.#experiment;
    const p = adversaryOf(setup).spies?.p;
    if (p === undefined || !population) return undefined;
    const random = randomStream(seed, 'spies');
    const spies: number[] = [];
    for (let node = 0; node < population.roles.length; node++) {
      const drawn = random.chance(p) && node !== source && population.roles[node] === SERVER;
      if (drawn || population.fixedSpies?.[node]) spies.push(node);
    }
    return Int32Array.from(spies);
  }
}

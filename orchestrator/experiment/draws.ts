import { randomStream } from '../../node/random.js';
import type { Transaction } from '../../node/wire/messages.js';
import { buildTransaction } from '../../node/wire/transaction.js';
import { InputError } from '../errors.js';
import { type Design, SERVER, SWALLOWER } from './experiment.js';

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
  /** The nodes that can be a source. */
  readonly honest: readonly number[];
  readonly #design: Design;
  readonly #fixedSpies: Int32Array | undefined;
  #round = { number: -1, order: [] as number[] };

  constructor(design: Design) {
    this.#design = design;
    const { adversary, seed } = design.setup;
    const roles = design.population?.roles ?? Uint8Array.of(SERVER);
    if (adversary.kind === 'spies' && adversary.fixed) this.#fixedSpies = this.#drawSpies(`${seed}/fixed`, -1);
    const spies = new Set(this.#fixedSpies);
    this.honest = [...roles.keys()].filter((node) => roles[node] !== SWALLOWER && !spies.has(node));
    if (this.honest.length === 0) {
      throw new InputError('No honest node is left to send a transaction. Lower the share of spies or swallowers.');
    }
  }

  broadcast(tx: number, source = this.#source(tx)): Broadcast {
    const { drawSeed } = this.#design.setup;
    return {
      tx,
      transaction: buildTransaction(randomStream(drawSeed, 'transaction', tx)),
      source,
      spies: this.#fixedSpies ?? this.#drawSpies(`${drawSeed}/${tx}`, source),
    };
  }

  /** Policy time from the broadcast before this one. */
  gapMs(tx: number, rate: number): number {
    return randomStream(this.#design.setup.drawSeed, 'arrival', tx).exponential(1000 / rate);
  }

  #source(tx: number): number {
    const { drawSeed, sources, wallet } = this.#design.setup;
    const sender = Math.floor(tx / wallet);
    if (sources === 'random') return this.honest[randomStream(drawSeed, 'source', sender).integer(this.honest.length)];
    const number = Math.floor(sender / this.honest.length);
    if (this.#round.number !== number) {
      this.#round = { number, order: randomStream(drawSeed, 'round', number).shuffled(this.honest) };
    }
    return this.#round.order[sender % this.honest.length];
  }

  #drawSpies(seed: string, source: number): Int32Array | undefined {
    const { setup, population } = this.#design;
    if (setup.adversary.kind !== 'spies' || !population) return undefined;
    const random = randomStream(seed, 'spies');
    const spies: number[] = [];
    for (let node = 0; node < population.roles.length; node++) {
      if (random.chance(setup.adversary.p) && node !== source && population.roles[node] === SERVER) spies.push(node);
    }
    return Int32Array.from(spies);
  }
}

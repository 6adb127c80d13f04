import { Draws } from '../../experiment/draws.js';
import { isMemoryless, type RunnableExperiment } from '../../experiment/experiment.js';
import { practiceOf } from '../../experiment/practice.js';
import { type Trial, TrialOrder } from '../../experiment/trial.js';
import { type Turn, turnsOf } from '../../experiment/turns.js';
import type { Channel } from '../../support/async.js';
import type { SocketNetwork } from './network.js';
import { defaultRate } from './pacing/load.js';
import type { SpeedController } from './pacing/speed-controller.js';
import type { Session } from './session.js';

/** Well under what a node remembers, so that none forgets a transaction that is still on its way. */
const MAX_IN_FLIGHT = 5000;

/** Sends a run's transactions at random, at its rate, and then its practice, whose numbers follow theirs. */
export class Sender {
  readonly #session: Session;
  readonly #controller: SpeedController;
  readonly #draws: Draws;
  readonly #practiceDraws: Draws;
  readonly #scored: number;
  readonly #total: number;
  readonly #turns: Iterator<Turn, undefined>;
  #next: Turn | undefined;
  /** Transactions may wait for earlier ones, where neither the policy nor the user cares about the rate. */
  readonly #mayWait: boolean;
  readonly #trials: Channel<Trial>;
  readonly #order = new TrialOrder();
  #sent = 0;
  #dueMs: number;

  constructor({ session, controller }: SocketNetwork, experiment: RunnableExperiment, trials: Channel<Trial>) {
    this.#trials = trials;
    this.#session = session;
    this.#controller = controller;
    this.#draws = new Draws(experiment);
    this.#practiceDraws = new Draws(practiceOf(experiment));
    this.#scored = experiment.setup.transactions;
    this.#total = this.#scored + (experiment.setup.practice ?? 0);
    const { setup } = experiment;
    const rate = setup.rate ?? defaultRate(experiment);
    this.#mayWait = isMemoryless(setup) && !setup.payments && rate === defaultRate(experiment);
    this.#turns = turnsOf(setup, rate, 0, this.#total);
    this.#dueMs = session.soonestMs;
    this.#takeTurn();
    session.feed = (horizonMs) => this.#sendUpTo(horizonMs);
  }

  /** The share of the work that is done, with that on transactions in flight. */
  get share(): number {
    return Math.min(1, (this.#order.next + this.#order.waiting + this.#session.partlyDone) / this.#total);
  }

  readonly #finished = (trial: Trial | undefined): void => {
    for (const due of trial ? this.#order.add(trial) : []) this.#trials.push(due);
    if (this.#order.next === this.#total) this.#trials.end();
  };

  #sendUpTo(horizonMs: number): void {
    const session = this.#session;
    const behindMs = this.#sent < this.#total ? Math.max(0, session.soonestMs - this.#dueMs) : 0;
    // Broadcasts that fell behind are put off, not sent in a heap.
    this.#dueMs += behindMs;
    if (this.#sent > 0) session.meter.slipMs += behindMs;
    const limit = this.#mayWait ? Math.min(this.#total, this.#controller.sendLimit(this.#order.next)) : this.#total;
    while (this.#next && this.#sent < limit && this.#dueMs <= horizonMs && session.pending.size < MAX_IN_FLIGHT) {
      const draws = this.#sent++ < this.#scored ? this.#draws : this.#practiceDraws;
      session.send(draws.broadcast(this.#next.tx), this.#dueMs, this.#finished);
      this.#takeTurn();
    }
    this.#controller.noteSent(this.#sent);
  }

  #takeTurn(): void {
    this.#next = this.#turns.next().value;
    this.#dueMs += this.#next?.waitMs ?? 0;
  }
}

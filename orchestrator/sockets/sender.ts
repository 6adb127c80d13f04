import { Draws } from '../experiment/draws.js';
import type { Experiment } from '../experiment/experiment.js';
import type { Trial } from '../experiment/trial.js';
import { defaultRate } from './load.js';
import type { Session } from './session.js';

/** Well under what a node remembers, so that none forgets a transaction that is still on its way. */
const MAX_IN_FLIGHT = 5000;

/** Sends a run's transactions at random, at its rate. */
export class Sender {
  readonly #session: Session;
  readonly #draws: Draws;
  readonly #total: number;
  readonly #rate: number;
  /** Trials wait here for earlier ones, or a run that was cut short would hold too many of the quick ones. */
  readonly #waiting = new Map<number, Trial>();
  #sent = 0;
  #delivered = 0;
  #dueMs: number;

  constructor(session: Session, experiment: Experiment) {
    this.#session = session;
    this.#draws = new Draws(experiment);
    this.#total = experiment.setup.transactions;
    this.#rate = experiment.setup.rate ?? defaultRate(experiment);
    this.#dueMs = session.soonestMs + this.#draws.gapMs(0, this.#rate);
  }

  /** In transactions' worth of work. It reaches the total only at the end. */
  get progress(): number {
    const done = this.#delivered + this.#waiting.size + Math.floor(this.#session.partlyDone);
    return this.#delivered === this.#total ? this.#total : Math.min(done, this.#total - 1);
  }

  /** Hands over the trials in order, and resolves after the last. */
  run(onTrial: (trial: Trial) => void): Promise<void> {
    const waiting = this.#waiting;
    return new Promise((resolve) => {
      const done = (trial: Trial | undefined): void => {
        if (!trial) return;
        waiting.set(trial.sighting.tx, trial);
        for (; waiting.has(this.#delivered); waiting.delete(this.#delivered++))
          onTrial(waiting.get(this.#delivered) as Trial);
        if (this.#delivered === this.#total) resolve();
      };
      this.#session.feed = (horizonMs) => this.#sendUpTo(horizonMs, done);
    });
  }

  #sendUpTo(horizonMs: number, done: (trial: Trial | undefined) => void): void {
    const session = this.#session;
    const behindMs = this.#sent < this.#total ? Math.max(0, session.soonestMs - this.#dueMs) : 0;
    // Broadcasts that fell behind are put off, not sent in a heap.
    this.#dueMs += behindMs;
    if (this.#sent > 0) session.meter.slipMs += behindMs;
    while (this.#sent < this.#total && this.#dueMs <= horizonMs && session.flights.size < MAX_IN_FLIGHT) {
      session.send(this.#draws.broadcast(this.#sent++), this.#dueMs, done);
      this.#dueMs += this.#draws.gapMs(this.#sent, this.#rate);
    }
  }
}

import { Draws } from '../../experiment/draws.js';
import type { RunnableExperiment } from '../../experiment/experiment.js';
import { type Trial, TrialOrder } from '../../experiment/trial.js';
import type { SocketFacts } from '../../record/format.js';
import { Channel } from '../../support/async.js';
import type { Reporter } from '../../support/reporter.js';
import type { Launcher } from './launcher.js';
import { startNetwork } from './network.js';
import { defaultRate } from './pacing/load.js';
import type { SocketOptions } from './placement.js';
import type { Session } from './session.js';

const TICK_MS = 500;

export interface SocketRunOptions extends SocketOptions {
  /** Called when the links are up, now and then, and at the end. */
  readonly onFacts?: (facts: SocketFacts) => void;
}

/** An experiment's trials on real sockets, in order. Abort ends it early. However it ends, the launcher is closed. */
export async function* socketTrials(
  experiment: RunnableExperiment,
  launcher: Launcher,
  options: SocketRunOptions,
  reporter: Reporter,
): AsyncGenerator<Trial> {
  const { signal } = reporter;
  const network = await startNetwork(experiment, launcher, options, reporter).catch((error) => {
    if (!signal.aborted) throw error;
  });
  if (!network) return;
  const trials = new Channel<Trial>();
  const stop = (): void => trials.end();
  let ticker: NodeJS.Timeout | undefined;
  try {
    const sender = new Sender(network.session, experiment, trials);
    let shown = 0;
    const tick = (): void => {
      shown = Math.max(shown, sender.progress);
      reporter.progress('Broadcasting', shown, experiment.setup.transactions);
      options.onFacts?.(network.facts());
    };
    const fail = (error: unknown): void => trials.end(error);
    ticker = setInterval(() => Promise.resolve().then(tick).catch(fail), TICK_MS);
    network.failure.catch(fail);
    if (signal.aborted) stop();
    signal.addEventListener('abort', stop);
    tick();
    for await (const trial of trials) {
      // So that a killed run's record never holds trials without their fidelity.
      if (trial.sighting.tx === 0) options.onFacts?.(network.facts());
      yield trial;
    }
    tick();
  } finally {
    clearInterval(ticker);
    signal.removeEventListener('abort', stop);
    await network.close();
    options.onFacts?.(network.facts());
  }
}

/** Well under what a node remembers, so that none forgets a transaction that is still on its way. */
const MAX_IN_FLIGHT = 5000;

/** Sends a run's transactions at random, at its rate. */
class Sender {
  readonly #session: Session;
  readonly #draws: Draws;
  readonly #total: number;
  readonly #rate: number;
  readonly #trials: Channel<Trial>;
  readonly #order = new TrialOrder();
  #sent = 0;
  #dueMs: number;

  constructor(session: Session, experiment: RunnableExperiment, trials: Channel<Trial>) {
    this.#trials = trials;
    this.#session = session;
    this.#draws = new Draws(experiment);
    this.#total = experiment.setup.transactions;
    this.#rate = experiment.setup.rate ?? defaultRate(experiment);
    this.#dueMs = session.soonestMs + this.#draws.gapMs(0, this.#rate);
    session.feed = (horizonMs) => this.#sendUpTo(horizonMs);
  }

  /** In transactions' worth of work. It reaches the total only at the end. */
  get progress(): number {
    const done = this.#order.next + this.#order.waiting + Math.floor(this.#session.partlyDone);
    return this.#order.next === this.#total ? this.#total : Math.min(done, this.#total - 1);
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
    while (this.#sent < this.#total && this.#dueMs <= horizonMs && session.pending.size < MAX_IN_FLIGHT) {
      session.send(this.#draws.broadcast(this.#sent++), this.#dueMs, this.#finished);
      this.#dueMs += this.#draws.gapMs(this.#sent, this.#rate);
    }
  }
}

import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Draws } from '../experiment/draws.js';
import type { Experiment } from '../experiment/experiment.js';
import type { Trial } from '../experiment/trial.js';
import type { Reporter } from '../reporter.js';
import type { SocketFacts } from './facts.js';
import type { Launcher } from './launcher.js';
import type { SocketOptions } from './live.js';
import { defaultRate } from './load.js';
import { type SocketNetwork, startNetwork } from './network.js';

/** Well under what a node remembers, so that none forgets a transaction that is still on its way. */
const MAX_IN_FLIGHT = 5000;
const TICK_MS = 500;

export interface SocketRunOptions extends SocketOptions {
  /** Called in the order of the transactions' numbers. What it throws ends the run. */
  readonly onTrial: (trial: Trial) => void;
  /** Called when the links are up, now and then, and at the end. */
  readonly onFacts: (facts: SocketFacts) => void;
}

/** Sends the transactions at random, at the run's rate, and resolves when the last is over. */
function broadcastAll(
  { session }: SocketNetwork,
  experiment: Experiment,
  rate: number,
  onTrial: (trial: Trial) => void,
): Promise<void> {
  const { transactions } = experiment.setup;
  const draws = new Draws(experiment);
  const finished = new Map<number, Trial>();
  let [sent, delivered] = [0, 0];
  let dueMs = Number.NEGATIVE_INFINITY;
  return new Promise((resolve) => {
    const done = (trial: Trial | undefined): void => {
      if (trial) finished.set(trial.sighting.tx, trial);
      for (; finished.has(delivered); finished.delete(delivered++)) onTrial(finished.get(delivered) as Trial);
      if (delivered === transactions) resolve();
    };
    session.feed = (horizonMs) => {
      const { soonestMs, meter, flights } = session;
      // Broadcasts that fell behind are put off, not sent in a heap.
      if (sent === 0) dueMs = soonestMs + draws.gapMs(0, rate);
      else if (sent < transactions && dueMs < soonestMs) {
        meter.slipMs += soonestMs - dueMs;
        dueMs = soonestMs;
      }
      while ((sent < transactions && dueMs <= horizonMs && flights.size < MAX_IN_FLIGHT) || sent === 0) {
        session.send(draws.broadcast(sent++), dueMs, done);
        dueMs += draws.gapMs(sent, rate);
      }
    };
  });
}

/** Runs an experiment on real sockets. It returns early on an abort, and always leaves nothing running. */
export async function runOnSockets(
  experiment: Experiment,
  launcher: Launcher,
  options: SocketRunOptions,
  reporter: Reporter,
): Promise<void> {
  const { signal } = reporter;
  const network = await startNetwork(experiment, launcher, options, reporter).catch((error) => {
    if (!signal.aborted) throw error;
  });
  if (!network) return;
  const over = new AbortController();
  try {
    options.onFacts(network.facts());
    const { transactions, rate = defaultRate(experiment) } = experiment.setup;
    let [finished, shown] = [0, 0];
    const all = broadcastAll(network, experiment, rate, (trial) => {
      // So that a killed run's record never holds trials with no verdict.
      if (finished++ === 0) options.onFacts(network.facts());
      options.onTrial(trial);
    });
    const tick = (): void => {
      shown = Math.max(shown, Math.min(Math.floor(finished + network.session.partlyDone), transactions - 1));
      reporter.progress('Broadcasting', shown, transactions);
      options.onFacts(network.facts());
    };
    const ticking = (async (): Promise<void> => {
      for (tick(); ; tick()) await sleep(TICK_MS, undefined, { signal: over.signal });
    })();
    const aborted = signal.aborted ? undefined : once(signal, 'abort', { signal: over.signal });
    await Promise.race([all, ticking, network.failure, aborted]);
    if (finished === transactions) reporter.progress('Broadcasting', transactions, transactions);
  } finally {
    over.abort();
    await network.close();
    options.onFacts(network.facts());
  }
}

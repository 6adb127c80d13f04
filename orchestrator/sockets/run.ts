import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Experiment } from '../experiment/experiment.js';
import type { Trial } from '../experiment/trial.js';
import type { Reporter } from '../reporter.js';
import type { SocketFacts } from './facts.js';
import type { Launcher } from './launcher.js';
import type { SocketOptions } from './live.js';
import { startNetwork } from './network.js';
import { Sender } from './sender.js';

const TICK_MS = 500;

export interface SocketRunOptions extends SocketOptions {
  /** Called in the order of the transactions' numbers. What it throws ends the run. */
  readonly onTrial: (trial: Trial) => void;
  /** Called when the links are up, now and then, and at the end. */
  readonly onFacts: (facts: SocketFacts) => void;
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
    const sender = new Sender(network.session, experiment);
    const all = sender.run((trial) => {
      // So that a killed run's record never holds trials with no verdict.
      if (trial.sighting.tx === 0) options.onFacts(network.facts());
      options.onTrial(trial);
    });
    let shown = 0;
    const tick = (): void => {
      shown = Math.max(shown, sender.progress);
      reporter.progress('Broadcasting', shown, experiment.setup.transactions);
      options.onFacts(network.facts());
    };
    const ticking = (async (): Promise<void> => {
      for (tick(); ; tick()) await sleep(TICK_MS, undefined, { signal: over.signal });
    })();
    const aborted = signal.aborted ? undefined : once(signal, 'abort', { signal: over.signal });
    await Promise.race([all.then(tick), ticking, network.failure, aborted]);
  } finally {
    over.abort();
    await network.close();
    options.onFacts(network.facts());
  }
}

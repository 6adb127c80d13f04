import type { RunnableExperiment } from '../../experiment/experiment.js';
import type { LiveEvent, Trial } from '../../experiment/trial.js';
import type { SocketFacts } from '../../record/format.js';
import { requireSameBuilds } from '../../servers/daemon/limits.js';
import { Channel } from '../../support/async.js';
import type { Reporter } from '../../support/reporter.js';
import type { Launcher } from './launcher.js';
import { startNetwork } from './network.js';
import { OtherLoad, sampleCpu } from './pacing/other-load.js';
import type { SocketOptions } from './placement.js';
import { Sender } from './sender.js';

const TICK_MS = 500;
const STAGE = 'Broadcasting';

export interface SocketRunOptions extends SocketOptions {
  /** Called when the links are up, now and then, and at the end. */
  readonly onFacts?: (facts: SocketFacts) => void;
  /** Takes the experiment's practice, in order and numbered from 0. No other hook hears of it. */
  readonly onPractice?: (trial: Trial) => void;
}

/** An experiment's trials on real sockets, in order. Abort ends it early. However it ends, the launcher is closed. */
export async function* socketTrials(
  experiment: RunnableExperiment,
  launcher: Launcher,
  options: SocketRunOptions,
  reporter: Reporter,
): AsyncGenerator<Trial> {
  const { signal } = reporter;
  const { transactions, practice = 0 } = experiment.setup;
  const { onEvents } = options;
  const scoredEvents = onEvents && {
    onEvents: (events: readonly LiveEvent[]) => onEvents(events.filter(({ tx }) => tx < transactions)),
  };
  const network = await startNetwork(experiment, launcher, { ...options, ...scoredEvents }, reporter).catch((error) => {
    if (!signal.aborted) throw error;
  });
  if (!network) return;
  const trials = new Channel<Trial>();
  const stop = (): void => trials.end();
  let ticker: NodeJS.Timeout | undefined;
  try {
    const sender = new Sender(network, experiment, trials);
    // A launcher with cores of its own may have them on another machine.
    const otherLoad = network.controller.paces && launcher.cores === undefined ? new OtherLoad() : undefined;
    let [kept, toldSeconds] = [0, 0];
    const tick = (): void => {
      if (!ticker) return;
      const facts = network.facts();
      const busy = otherLoad?.observe(sampleCpu(facts.cpuSeconds));
      if (busy) reporter.notice(busy);
      reporter.progress(STAGE, kept, transactions + practice, { name: STAGE, share: sender.share });
      options.onFacts?.(facts);
    };
    const fail = (error: unknown): void => trials.end(error);
    ticker = setInterval(() => requireSameBuilds(experiment).then(tick).catch(fail), TICK_MS);
    network.failure.catch(fail);
    if (signal.aborted) stop();
    signal.addEventListener('abort', stop);
    tick();
    for await (const trial of trials) {
      // Each round's timing goes before its trials, so that a killed run's record never holds them without it.
      if (network.session.seconds > toldSeconds) options.onFacts?.(network.facts());
      toldSeconds = network.session.seconds;
      if (kept < transactions) yield trial;
      else options.onPractice?.({ truth: trial.truth, sighting: { ...trial.sighting, tx: kept - transactions } });
      kept++;
    }
    if (!signal.aborted) await network.checkDaemonPeers();
    tick();
  } finally {
    clearInterval(ticker);
    ticker = undefined;
    signal.removeEventListener('abort', stop);
    await network.close();
    options.onFacts?.(network.facts());
  }
}

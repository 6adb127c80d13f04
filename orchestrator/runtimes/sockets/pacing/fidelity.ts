import { Delays } from '../../../../node/time/delays.js';
import { adversaryOf } from '../../../../supernode/profile.js';
import { simulates } from '../../../experiment/abilities.js';
import { type Experiment, gridMs, isMemoryless, thetaOf } from '../../../experiment/experiment.js';
import type { Trial } from '../../../experiment/trial.js';
import { type Fidelity, UNMEASURED } from '../../../record/format.js';
import { toSignificant } from '../../../support/numbers.js';
import type { PollReply } from '../roles/protocol.js';

/** In a hop's `inv`, `getdata` and `tx`. */
const MESSAGES_PER_HOP = 3;
const MIN_SENSITIVITY = 1;
/** Ten hops may then follow each other before a time rounds to the wrong step. */
const STEP_SHARE = 0.05;
/** Lateness is never negative, so a report this far past a step is about to be rounded up, or was. */
const OFF_GRID = { from: 0.4, to: 0.9 };
const MAX_SLIP_SHARE = 0.05;

/** How far timing may move a detection rate: less than the run's standard error, and two points at most. */
function allowedBias(transactions: number): number {
  return Math.min(0.02, 0.4 / Math.sqrt(transactions));
}

/**
 * How fast detection rises with the hop time, per mean delay of the policy. Each slow hop holds back the reports beyond
 * it, so the slope is θ times the mean hops from the source to the first reporter. This curve is fitted to that.
 */
function sensitivity({ setup, population }: Experiment): number {
  const degree = population ? (2 * population.dialers.length) / population.roles.length : 0;
  const theta = thetaOf(setup) + (adversaryOf(setup).spies?.p ?? 0) * degree;
  return Math.max(theta > 0 ? 0.7 * theta * Math.log1p(degree / theta) : 0, MIN_SENSITIVITY);
}

/** The mean policy time that the machine may add to a hop, in a run of so many transactions. */
export function toleranceMs(experiment: Experiment, transactions = experiment.setup.transactions): number {
  const stepMs = gridMs(experiment.setup);
  if (stepMs !== undefined) return STEP_SHARE * stepMs;
  return (experiment.setup.timing.scaleMs * allowedBias(transactions)) / sensitivity(experiment);
}

/** The share of the tolerance that goes on firing timers in bursts, at any speed. It saves wake-ups and writes. */
export const BURST_SHARE = 0.12;

/** Under latency each message also waits on a timer. */
function timersPerHop({ setup }: Experiment): number {
  return setup.latency ? 1 + MESSAGES_PER_HOP : 1;
}

/** The time between bursts of timers, of which a timer waits half. */
export function tickMs(experiment: Experiment): number {
  return (2 * BURST_SHARE * toleranceMs(experiment)) / timersPerHop(experiment);
}

/** The machine's delays over some stretch of a run. */
export class HopDelays {
  readonly lateness = new Delays();
  readonly lag = new Delays();
  readonly daemonLag = new Delays();
  readonly #timersPerHop: number;

  constructor(experiment: Experiment) {
    this.#timersPerHop = timersPerHop(experiment);
  }

  get meanMs(): number {
    return this.#timersPerHop * this.lateness.meanMs + MESSAGES_PER_HOP * (this.lag.meanMs + this.daemonLag.meanMs);
  }

  add({ lateness, lag, daemonLag }: Pick<PollReply, 'lateness' | 'lag' | 'daemonLag'>): void {
    if (daemonLag) this.daemonLag.merge(daemonLag);
    this.lateness.merge(lateness);
    this.lag.merge(lag);
  }
}

const rounded = (value: number): number => toSignificant(value, 3);
const summaryOf = (delays: Delays): { meanMs: number; p99Ms: number } => ({
  meanMs: rounded(delays.meanMs),
  p99Ms: rounded(delays.quantileMs(0.99)),
});

/** Measures whether a run kept time. */
export class FidelityMeter {
  readonly delays: HopDelays;
  /** Policy time by which broadcasts fell behind their rate. */
  slipMs = 0;
  readonly #experiment: Experiment;
  #trials = 0;
  #offGrid = 0;

  constructor(experiment: Experiment) {
    this.#experiment = experiment;
    this.delays = new HopDelays(experiment);
  }

  inspect({ sighting }: Trial): void {
    const { setup } = this.#experiment;
    const stepMs = gridMs(setup);
    this.#trials++;
    if (stepMs === undefined || setup.latency || adversaryOf(setup).snapshotAtMs !== undefined) return;
    const past = (sighting.timesMs[0] / stepMs) % 1;
    if (past > OFF_GRID.from && past < OFF_GRID.to) this.#offGrid++;
  }

  /** `speed` is the run's mean, and `elapsedMs` its length in policy time. */
  fidelity(run: { clockUncertaintyMs: number; speed: number; elapsedMs: number }): Fidelity {
    const experiment = this.#experiment;
    if (
      this.delays.lateness.count + this.delays.lag.count === 0 ||
      (this.#trials === 0 && !simulates(experiment.setup))
    )
      return UNMEASURED;
    const hopMs = this.delays.meanMs + run.clockUncertaintyMs;
    // A run that is cut short is as exact as the transactions that it finished, and no more.
    const transactions = Math.min(this.#trials, experiment.setup.transactions);
    const limitMs = toleranceMs(experiment, transactions);
    const slower = Number((run.speed * Math.min(0.5, limitMs / hopMs / 2)).toPrecision(1));
    const { daemonLag } = this.delays;
    const fix = !simulates(experiment.setup)
      ? `The daemons took ${rounded(daemonLag.meanMs)} ms to answer a ping. Use fewer of them, a lower --rate or a quieter machine.`
      : `Repeat it with --speed ${slower}, on a quieter machine, or with --runtime virtual.`;
    const reasons: string[] = [];
    if (hopMs > limitMs) {
      reasons.push(
        `The machine added ${rounded(hopMs)} ms to the mean hop, and this run tolerates ${rounded(limitMs)} ms. ${fix}`,
      );
    }
    if (this.#offGrid > allowedBias(transactions) * this.#trials) {
      reasons.push(
        `The first report came about half a step late for ${this.#offGrid} of ${this.#trials} transactions. ${fix}`,
      );
    }
    if (!isMemoryless(experiment.setup) && this.slipMs > MAX_SLIP_SHARE * run.elapsedMs) {
      reasons.push('Broadcasts fell behind their rate, on which this policy depends. Lower --rate or --speed.');
    }
    return {
      verdict: reasons.length === 0 ? 'ok' : 'distorted',
      reasons,
      measured: {
        hopMs: rounded(hopMs),
        toleranceMs: rounded(limitMs),
        timerLateness: summaryOf(this.delays.lateness),
        messageLag: summaryOf(this.delays.lag),
        ...(daemonLag.count > 0 && { daemonLag: summaryOf(daemonLag) }),
        clockUncertaintyMs: rounded(run.clockUncertaintyMs),
      },
    };
  }
}

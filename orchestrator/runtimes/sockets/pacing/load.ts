import core31 from '../../../../node/policies/core-31.js';
import { isMemoryless, type RunnableExperiment, stretchMs } from '../../../experiment/experiment.js';
import { BITCOIN_RATE } from '../../../experiment/setup.js';
import { readSettings } from '../../../scenario/spec.js';
import { daemonRate } from '../../../servers/daemon/limits.js';
import { toSignificant } from '../../../support/numbers.js';
import { Simulation } from '../../virtual/simulation.js';

const PILOT_TRIALS = 24;
const PILOT_MESSAGES = 100_000;
const PROFILE_POINTS = 128;
/** Copies of transactions that all nodes together may hold. It bounds a run's memory. */
const MAX_COPIES = 1_000_000;
const MIN_IN_FLIGHT = 600;
const MAX_IN_FLIGHT = 2000;
const ENOUGH_STRETCHES = 10;

/** Its load is near enough to a daemon's for a progress bar. */
const LIKE_A_DAEMON = { source: core31.name, params: readSettings(core31.name, '', core31.params ?? {}) };

/** By an experiment's programs, which its variants share and no other experiment does. */
const measured = new WeakMap<object, Map<string, Load>>();

/** What one transaction asks of the network, from a few trials in virtual time. It steers the pace and nothing else. */
export class Load {
  readonly messages: number;
  readonly durationMs: number;
  readonly holders: number;
  /** The ages at which equal shares of the messages have been sent. */
  readonly #agesMs: Float64Array;

  /** The pilot runs once for all variants of an experiment that differ only in their rate or their length. */
  static of(experiment: RunnableExperiment): Load {
    const key = JSON.stringify({ ...experiment.setup, rate: undefined, transactions: undefined });
    const known = measured.get(experiment.programs) ?? new Map<string, Load>();
    if (!known.has(key)) measured.set(experiment.programs, known.set(key, new Load(experiment)));
    return known.get(key) as Load;
  }

  private constructor(experiment: RunnableExperiment) {
    const agesMs: number[] = [];
    const programs = experiment.programs.map((program, place) =>
      experiment.daemons?.[place] ? LIKE_A_DAEMON : program,
    );
    const simulation = new Simulation({ ...experiment, programs }, ({ kind, timeMs }) => {
      if (kind === 'message') agesMs.push(timeMs);
    });
    let [trials, holders, durationMs] = [0, 0, 0];
    while (trials < PILOT_TRIALS && agesMs.length < PILOT_MESSAGES) {
      const before = agesMs.length;
      holders += simulation.trial(trials++).truth.reached + 1;
      if (agesMs.length > before) durationMs += agesMs[agesMs.length - 1];
    }
    const sorted = Float64Array.from(agesMs).sort();
    this.messages = sorted.length / trials;
    this.holders = holders / trials;
    this.durationMs = Math.max(durationMs / trials, experiment.setup.timing.scaleMs / 20);
    this.#agesMs = Float64Array.from({ length: PROFILE_POINTS + 1 }, (_age, point) =>
      point === 0 ? 0 : (sorted[Math.ceil((point / PROFILE_POINTS) * sorted.length) - 1] ?? 0),
    );
  }

  /** The messages that a transaction is expected to have caused by this age. */
  messagesBy(ageMs: number): number {
    const ages = this.#agesMs;
    if (ageMs <= 0) return 0;
    if (ageMs >= ages[PROFILE_POINTS]) return this.messages;
    let point = 0;
    for (let stride = PROFILE_POINTS / 2; stride >= 1; stride /= 2) if (ages[point + stride] <= ageMs) point += stride;
    return ((point + (ageMs - ages[point]) / (ages[point + 1] - ages[point])) * this.messages) / PROFILE_POINTS;
  }
}

/**
 * Transactions per policy second. Where they leave each other alone, many at once on a slow clock is the cheapest way
 * to keep time: the machine stays busy, and its delays shrink against the policy's.
 */
export function defaultRate(experiment: RunnableExperiment): number {
  const { transactions, timing } = experiment.setup;
  if (experiment.daemons) return daemonRate(experiment.setup);
  if (!timing.independent) return BITCOIN_RATE;
  const { holders, durationMs } = Load.of(experiment);
  const inFlight = Math.min(Math.max(MIN_IN_FLIGHT, transactions / 3), MAX_IN_FLIGHT, MAX_COPIES / holders);
  const fastest = (1000 * inFlight) / durationMs;
  if (isMemoryless(experiment.setup)) return toSignificant(fastest, 2);
  // A file may be wrong about itself, so its run still lasts long enough for its intervals.
  const longEnough = (1000 * transactions) / (ENOUGH_STRETCHES * stretchMs(experiment.setup));
  return toSignificant(Math.min(fastest, Math.max(BITCOIN_RATE, longEnough)), 2);
}

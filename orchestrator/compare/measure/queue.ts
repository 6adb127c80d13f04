import { availableParallelism } from 'node:os';
import { simulates } from '../../experiment/abilities.js';
import { runtimeOf } from '../../runtimes/index.js';
import { isEstimatorFile } from '../../scenario/estimators.js';
import type { RunSummary } from '../../scoring/summary.js';
import { type Reporter, SILENT } from '../../support/reporter.js';
import { onAnotherThread } from '../../support/threads.js';
import { counted } from '../../support/wording.js';
import { type Arm, varied } from '../plan/arms.js';
import { armJob } from './arm-job.js';
import { readCached, writeCached } from './baseline-cache.js';
import type { Checkpoint } from './checkpoint.js';
import { isWhole, type Measurement, measure } from './measure.js';
import { Progress } from './progress.js';

/** By the rule of three, this many whole floods with no loss put the loss below half a point. */
const FIRST_FLOODS = 600;
/** Beyond this, an attack's whole floods take minutes where its detection takes seconds. */
const LARGE_GRAPH_LINKS = 10_000;
const DAEMONS_PER_CORE = 20;

export interface MeasuredArm {
  /** As it was run. */
  readonly arm: Arm;
  readonly detection: Measurement;
  /** The same, unless that one was cut short and delivery is needed. */
  readonly floods: Measurement;
}

/** The arm's first transactions, flooded whole and not estimated. */
function floodsOf(arm: Arm, count: number): Arm {
  const transactions = Math.min(arm.scenario.transactions, count);
  const whole = varied(arm, { until: 'end', transactions, practice: undefined });
  const look = arm.look && { stopsEarly: false };
  return { ...whole, look, scenario: { ...whole.scenario, estimator: [] }, estimators: [] };
}

/** One thread, or for the policy's arm all but that. */
function onThreads(arm: Arm): Arm {
  const threads = arm.baseline ? 1 : (arm.scenario.threads ?? availableParallelism()) - 1;
  return { ...arm, scenario: { ...arm.scenario, threads } };
}

/** Arms that are measured one after another, under one count and one estimate of the time left. */
export class ArmQueue {
  /** Per arm: itself, then its whole floods if it may stop early. */
  readonly #runs = new Map<Arm, Arm[]>();
  readonly #checkpoint: Checkpoint;
  readonly #reporter: Reporter;
  readonly #progress: Progress;
  readonly #noun: string;
  #finished = 0;
  #saved = 0;
  /** The arm that another thread, or another network, is measuring. */
  #beside: { readonly arm: Arm; readonly measured: Promise<Measurement> } | undefined;

  /** `arms` are all that may be needed. `noun` names one in the progress line. */
  constructor(noun: string, arms: readonly Arm[], checkpoint: Checkpoint, reporter: Reporter) {
    this.#noun = noun;
    this.#checkpoint = checkpoint;
    this.#reporter = reporter;
    this.#progress = new Progress(noun, reporter);
    for (const arm of arms) {
      const runs = arm.scenario.until === 'end' && !arm.look?.stopsEarly ? [arm] : [arm, floodsOf(arm, FIRST_FLOODS)];
      this.#runs.set(arm, runs);
      for (const run of runs) {
        const saved = checkpoint.read(run);
        if (saved) this.#progress.learn(run, saved.tookMs);
        else this.#progress.expect(run);
        if (saved && run === arm) this.#saved++;
      }
    }
  }

  /** Such as "3 of 14 arms". Nothing if none is on disk. */
  get saved(): string | undefined {
    return this.#saved === 0 ? undefined : `${this.#saved} of ${counted(this.#runs.size, 'arm')}`;
  }

  /** Leaves out these arms, which turned out not to be needed. */
  drop(arms: readonly Arm[]): void {
    for (const arm of arms) {
      for (const run of this.#runs.get(arm) ?? []) this.#progress.forget(run);
      this.#runs.delete(arm);
    }
  }

  /** One arm's scores, with no floods beyond its own. */
  async summaryOf(arm: Arm): Promise<RunSummary> {
    const { summary } = await this.#run(arm, ++this.#finished);
    for (const run of this.#runs.get(arm) ?? []) this.#progress.forget(run);
    return summary;
  }

  /**
   * Yields each arm as it finishes. On a large graph, those that stop early come once more with their whole floods, if
   * `needsDelivery` by then. If any loses anything in its first floods, they all flood every transaction, and come again.
   * An abort throws the signal's reason.
   */
  async *measureTogether(arms: readonly Arm[], needsDelivery = (): boolean => true): AsyncGenerator<MeasuredArm> {
    const outcomes: MeasuredArm[] = [];
    const stop = new AbortController();
    const isLarge = arms.some(({ experiment }) => (experiment.population?.dialers.length ?? 0) > LARGE_GRAPH_LINKS);
    try {
      if (arms.length === 2) this.#startDaemonsBeside(arms[1], stop.signal);
      this.#startBeside(arms.at(-1), stop.signal);
      for (const arm of arms) {
        const detection = await this.#run(arm, ++this.#finished);
        const outcome = { arm, detection, floods: detection };
        outcomes.push(isLarge ? outcome : await this.#withFloods(outcome));
        yield outcomes[outcomes.length - 1];
      }
    } finally {
      const beside = this.#beside;
      this.#beside = undefined;
      if (beside) stop.abort();
      // Its daemons must be gone before the command ends.
      if (beside && runtimeOf(beside.arm.scenario).keepsRealTime) await beside.measured.catch(() => {});
    }
    if (isLarge && !needsDelivery()) {
      for (const run of arms.flatMap((arm) => this.#runs.get(arm) ?? [])) this.#progress.forget(run);
      return;
    }
    if (isLarge) {
      for (const [place, outcome] of outcomes.entries()) outcomes[place] = await this.#withFloods(outcome);
      yield* outcomes;
    }
    if (outcomes.every(({ floods }) => floods.summary.delivery === 1)) return;
    for (const outcome of outcomes) {
      const { transactions } = outcome.arm.scenario;
      if (outcome.floods.sources.length === transactions) continue;
      yield { ...outcome, floods: await this.#run(floodsOf(outcome.arm, transactions), this.#finished) };
    }
  }

  /** A finding's adversary does one thing, so a machine carries two small networks of daemons under it at once. */
  #startDaemonsBeside(arm: Arm, stop: AbortSignal): void {
    const { setup, population } = arm.experiment;
    const isSmall = 2 * (population?.roles.length ?? 0) <= DAEMONS_PER_CORE * availableParallelism();
    if (!arm.isFinding || simulates(setup) || !isSmall || this.#checkpoint.read(arm)) return;
    const signal = AbortSignal.any([stop, this.#reporter.signal]);
    const measured = measure(arm, this.#checkpoint.directory, { ...SILENT, signal });
    measured.catch(() => {});
    this.#beside = { arm, measured };
  }

  /** A living network has one thread, and a look is too short to repay more. So the baseline's runs beside the policy's. */
  #startBeside(arm: Arm | undefined, stop: AbortSignal): void {
    if (!arm?.look || runtimeOf(arm.scenario).keepsRealTime || (arm.scenario.threads ?? availableParallelism()) < 2)
      return;
    // A user's estimator cannot cross to a thread.
    if (arm.scenario.estimator.some(isEstimatorFile) || this.#checkpoint.read(arm) || readCached(arm)) return;
    const measured = onAnotherThread(armJob, onThreads(arm), AbortSignal.any([stop, this.#reporter.signal]));
    // It may fail before it is awaited.
    measured.catch(() => {});
    this.#beside = { arm, measured };
  }

  async #measure(run: Arm, reporter: Reporter): Promise<Measurement> {
    const beside = this.#beside;
    const { keepsRealTime } = runtimeOf(run.scenario);
    if (beside?.arm !== run)
      return measure(beside && !keepsRealTime ? onThreads(run) : run, this.#checkpoint.directory, reporter);
    reporter.progress(keepsRealTime ? 'Broadcasting' : 'Simulating', 0, 1);
    const measurement = await beside.measured.finally(() => reporter.signal.throwIfAborted());
    this.#beside = undefined;
    for (const notice of measurement.notices) reporter.notice(notice);
    return measurement;
  }

  async #withFloods(outcome: MeasuredArm): Promise<MeasuredArm> {
    const [, first] = this.#runs.get(outcome.arm) as Arm[];
    if (first && !isWhole(outcome.detection)) return { ...outcome, floods: await this.#run(first, this.#finished) };
    if (first) this.#progress.forget(first);
    return outcome;
  }

  async #run(run: Arm, number: number): Promise<Measurement> {
    const checkpoint = this.#checkpoint;
    const saved = checkpoint.read(run);
    const known = saved ?? readCached(run);
    for (const notice of known?.notices ?? []) this.#reporter.notice(notice);
    this.#progress.forget(run);
    if (saved) return saved;
    const title = `${this.#noun} ${number} of ${this.#runs.size}`;
    const measurement = known ?? (await this.#progress.during(run, title, (reporter) => this.#measure(run, reporter)));
    await checkpoint.write(run, measurement);
    if (!known) await writeCached(run, measurement, this.#reporter.notice);
    return measurement;
  }
}

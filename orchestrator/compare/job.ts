import type { RunSummary } from '../scoring/summary.js';
import type { Reporter } from '../support/reporter.js';
import { counted } from '../support/wording.js';
import { type Arm, varied } from './arms.js';
import type { Checkpoint } from './checkpoint.js';
import { type Measurement, measure } from './measure.js';
import { Progress } from './progress.js';
import { DELIVERY_MARGIN } from './verdict.js';

/** By the rule of three, this many whole floods with no loss put the loss below the margin. */
const FIRST_FLOODS = Math.round(3 / DELIVERY_MARGIN);

export interface MeasuredArm {
  readonly detection: Measurement;
  /** The same, unless that one was cut short. */
  readonly floods: Measurement;
}

/** The arm's first transactions, flooded whole and not estimated. */
function floodsOf(arm: Arm, count: number): Arm {
  const whole = varied(arm, { until: 'end', transactions: Math.min(arm.scenario.transactions, count) });
  return { ...whole, scenario: { ...whole.scenario, estimator: [] }, estimators: [] };
}

/** Arms that are measured one after another, under one count and one estimate of the time left. */
export class Job {
  /** The arms that have finished. */
  readonly outcomes = new Map<Arm, MeasuredArm>();
  /** Per arm: itself, then its whole floods if it stops early. */
  readonly #runs = new Map<Arm, Arm[]>();
  readonly #checkpoint: Checkpoint;
  readonly #reporter: Reporter;
  readonly #progress: Progress;
  readonly #noun: string;

  /** `arms` are all that may be needed. `noun` names one in the progress line. */
  constructor(noun: string, arms: readonly Arm[], checkpoint: Checkpoint, reporter: Reporter) {
    this.#noun = noun;
    this.#checkpoint = checkpoint;
    this.#reporter = reporter;
    this.#progress = new Progress(noun, reporter);
    for (const arm of arms)
      this.#runs.set(arm, arm.scenario.until === 'end' ? [arm] : [arm, floodsOf(arm, FIRST_FLOODS)]);
    for (const run of [...this.#runs.values()].flat()) if (!checkpoint.has(run)) this.#progress.expect(run);
  }

  /** Such as "3 of 14 arms". Nothing if none is on disk. */
  get saved(): string | undefined {
    const saved = [...this.#runs.keys()].filter((arm) => this.#checkpoint.has(arm)).length;
    return saved === 0 ? undefined : `${saved} of ${counted(this.#runs.size, 'arm')}`;
  }

  /** Leaves out these arms, which turned out not to be needed. */
  drop(arms: readonly Arm[]): void {
    for (const arm of arms) {
      for (const run of this.#runs.get(arm) ?? []) this.#progress.forget(run);
      this.#runs.delete(arm);
    }
  }

  /** An abort throws the signal's reason. */
  async measure(arms: readonly Arm[]): Promise<void> {
    const groups = new Map<string, Arm[]>();
    for (const arm of arms) {
      const key = `${arm.attack} ${arm.theta}`;
      // The baseline goes last, so that a broken policy fails at once.
      groups.set(key, [arm, ...(groups.get(key) ?? [])]);
    }
    for (const group of groups.values()) await this.#measureTogether(group);
  }

  /** One arm's scores, with no floods beyond its own. */
  async summaryOf(arm: Arm): Promise<RunSummary> {
    const detection = await this.#run(arm, this.outcomes.size + 1);
    for (const run of this.#runs.get(arm) ?? []) this.#progress.forget(run);
    this.outcomes.set(arm, { detection, floods: detection });
    return detection.summary;
  }

  async #measureOne(arm: Arm): Promise<MeasuredArm> {
    const [, cutShort] = this.#runs.get(arm) as Arm[];
    const number = this.outcomes.size + 1;
    const detection = await this.#run(arm, number);
    const outcome = { detection, floods: cutShort ? await this.#run(cutShort, number) : detection };
    this.outcomes.set(arm, outcome);
    return outcome;
  }

  /** If any arm loses anything in its first floods, they all flood every transaction. */
  async #measureTogether(arms: readonly Arm[]): Promise<void> {
    const outcomes: MeasuredArm[] = [];
    for (const arm of arms) outcomes.push(await this.#measureOne(arm));
    const { transactions } = arms[0].scenario;
    const lossless = outcomes.every(({ floods }) => floods.summary.delivery === 1);
    if (lossless || outcomes[0].floods.sources.length === transactions) return;
    const runs = arms.map((arm) => floodsOf(arm, transactions));
    for (const run of runs) if (!this.#checkpoint.has(run)) this.#progress.expect(run);
    for (const [place, arm] of arms.entries()) {
      this.outcomes.set(arm, { ...outcomes[place], floods: await this.#run(runs[place], this.outcomes.size) });
    }
  }

  async #run(run: Arm, number: number): Promise<Measurement> {
    const checkpoint = this.#checkpoint;
    const saved = checkpoint.read(run);
    for (const notice of saved?.notices ?? []) this.#reporter.notice(notice);
    if (saved) return saved;
    const title = `${this.#noun} ${number} of ${this.#runs.size}`;
    const measurement = await this.#progress.during(run, title, (reporter) =>
      measure(run, checkpoint.directory, reporter),
    );
    await checkpoint.write(run, measurement);
    return measurement;
  }
}

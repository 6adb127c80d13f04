import { adversaryOf } from '../../../supernode/profile.js';
import { runtimeOf } from '../../runtimes/index.js';
import type { Reporter } from '../../support/reporter.js';
import type { Arm } from '../plan/arms.js';
import { trains } from '../plan/looks.js';

/** Training costs about as much as this many whole floods, and a spread that is stopped early this share of one. */
const TRAINING_FLOODS = 1500;
const EARLY_STOP_SHARE = 0.1;
/** Links that come and go make a flood this many times as dear. */
const NEW_LINKS_COST = 5;
/** On sockets, the share of an arm's time that is not spent broadcasting. */
const SOCKET_OVERHEAD = 0.1;
/** Scoring a part of a record takes about this share of the time of its run. */
const SCORING_SHARE = 0.03;

interface Cost {
  readonly training: number;
  readonly running: number;
}

/** In units that hold only among the arms of one policy and runtime. */
function costOf(arm: Arm, makesSharedRun = false): Cost {
  const { scenario, experiment } = arm;
  const { population } = experiment;
  if (runtimeOf(scenario).keepsRealTime) {
    const { transactions, rate = 1 } = arm.sharedRun?.whole.scenario ?? scenario;
    return {
      training: 0,
      running: ((arm.sharedRun && !makesSharedRun ? SCORING_SHARE : 1) * transactions) / rate,
    };
  }
  const links = (population?.dialers.length ?? 0) + (population?.supernodeLinks.reduce((a, b) => a + b, 0) ?? 0) + 1;
  const load = adversaryOf(experiment.setup).shortLinks > 0 ? NEW_LINKS_COST : 1;
  const flood = load * links * (scenario.until === 'end' ? 1 : EARLY_STOP_SHARE);
  return {
    training: trains(arm) ? flood * (scenario.practice ?? TRAINING_FLOODS) : 0,
    running: flood * scenario.transactions,
  };
}

export function workOf(arm: Arm, makesSharedRun = false): number {
  const { training, running } = costOf(arm, makesSharedRun);
  return training + running;
}

interface Spent {
  ms: number;
  cost: number;
}

/**
 * Shows many runs as one job. The time left is their cost, at the pace of those that have finished: a policy's own
 * where there is one, since some are slower and some have their training cached.
 */
export class Progress {
  readonly #name: string;
  readonly #reporter: Reporter;
  readonly #waiting = new Map<Arm, number>();
  readonly #spent = new Map<string, Spent>();
  /** Per build, its first arm, which makes the run that the others share. */
  readonly #firstSharers = new Map<string, Arm>();
  #spentMs = 0;

  constructor(name: string, reporter: Reporter) {
    this.#name = name;
    this.#reporter = reporter;
  }

  expect(run: Arm): void {
    if (run.sharedRun && !this.#firstSharers.has(run.label)) this.#firstSharers.set(run.label, run);
    this.#waiting.set(run, workOf(run, this.#makesSharedRun(run)));
  }

  /** A run has taken so long, now or before the comparison was stopped. */
  learn(run: Arm, ms: number): void {
    for (const key of keysOf(run)) {
      const before = this.#spent.get(key) ?? { ms: 0, cost: 0 };
      this.#spent.set(key, { ms: before.ms + ms, cost: before.cost + workOf(run, this.#makesSharedRun(run)) });
    }
  }

  forget(run: Arm): void {
    this.#waiting.delete(run);
  }

  async during<Result>(run: Arm, title: string, work: (reporter: Reporter) => Promise<Result>): Promise<Result> {
    this.forget(run);
    const { training, running } = costOf(run, this.#makesSharedRun(run));
    const { keepsRealTime } = runtimeOf(run.scenario);
    const startMs = performance.now();
    let [trained, ran] = [0, 0];
    const progress: Reporter['progress'] = (stage, done, total, job) => {
      const share = job?.share ?? (done / total || 0);
      if (stage.startsWith('Training')) trained = share;
      else if (!keepsRealTime) ran = share;
      else if (job || stage.startsWith('Broadcast')) ran = share * (1 - SOCKET_OVERHEAD);
      // A run that began without training has its model already.
      const skipped = trained === 0 && ran > 0;
      const spent = { ms: performance.now() - startMs, cost: trained * training + ran * running };
      const left = (skipped ? 0 : training) + running - spent.cost;
      const whole = { name: this.#name, share: this.#share(run, spent, left) };
      this.#reporter.progress(`${title}, ${stage.toLowerCase()}`, whole.share, 1, whole);
    };
    const result = await work({ ...this.#reporter, progress });
    const ms = performance.now() - startMs;
    this.#spentMs += ms;
    this.learn(run, ms);
    return result;
  }

  #makesSharedRun(run: Arm): boolean {
    return this.#firstSharers.get(run.label) === run;
  }

  #share(current: Arm, spent: Spent, left: number): number {
    const msPerCost = (run: Arm): number => {
      const finished = keysOf(run).flatMap((key) => this.#spent.get(key) ?? []);
      // Costs do not compare between runtimes, so the other runtime's runs count once one of them has finished.
      if (finished.length === 0 && run.scenario.runtime !== current.scenario.runtime) return 0;
      const { ms, cost } = finished[0] ?? spent;
      return ms / cost;
    };
    let leftMs = left * msPerCost(current);
    for (const [run, cost] of this.#waiting) leftMs += cost * msPerCost(run);
    const elapsedMs = this.#spentMs + spent.ms;
    return elapsedMs / (elapsedMs + leftMs) || 0;
  }
}

/** The runs that this one is most like, then all in its runtime. */
function keysOf({ label, baseline, scenario }: Arm): string[] {
  return [JSON.stringify([scenario.runtime, label, baseline, scenario.estimator]), scenario.runtime];
}

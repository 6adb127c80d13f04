import { INV_ENTRIES, TRAFFIC_KINDS, Traffic } from '../../node/wire/traffic.js';
import { simulates } from '../experiment/abilities.js';
import { dependenceOf } from '../experiment/experiment.js';
import { policyPlace } from '../experiment/labels.js';
import type { Setup } from '../experiment/setup.js';
import type { Truth } from '../experiment/trial.js';
import { Mean } from '../stats/mean.js';
import { counted } from '../support/wording.js';
import type { RunSummary } from './summary.js';

const MEASURES = ['reach50Ms', 'reach90Ms', 'messages', 'bytes'] as const;

export type RelayFigures = Pick<RunSummary, 'delivery' | 'traffic' | 'invEntries' | (typeof MEASURES)[number]>;

/** How well transactions spread, and at what cost. */
export class RelayScores {
  readonly #setup: Setup;
  readonly #means: readonly Mean[];
  readonly #invEntries: Mean;
  readonly #traffic = new Traffic();
  #count = 0;
  #reached = 0;
  #reachable = 0;
  #abandoned = 0;

  constructor(setup: Setup) {
    this.#setup = setup;
    this.#means = MEASURES.map(() => new Mean(dependenceOf(setup)));
    this.#invEntries = new Mean(dependenceOf(setup));
  }

  add(tx: number, truth: Truth): void {
    this.#count++;
    this.#reached += truth.reached;
    this.#reachable += truth.reachable;
    if (truth.abandoned) this.#abandoned++;
    if (truth.traffic) {
      this.#traffic.add(truth.traffic, 0);
      this.#invEntries.add(tx, truth.source, truth.traffic[INV_ENTRIES]);
    }
    MEASURES.forEach((name, place) => {
      if (Number.isFinite(truth[name])) this.#means[place].add(tx, truth.source, truth[name]);
    });
  }

  result(): RelayFigures {
    const whole = this.#count > 0 && this.#setup.until.kind === 'end';
    // A stop that came after the last delivery may still have cut off announcements.
    const delivered = whole || (this.#count > 0 && this.#reached === this.#reachable);
    const [reach50Ms, reach90Ms, messages, bytes] = this.#means.map((mean) => mean.measure());
    const invEntries = whole ? this.#invEntries.measure() : null;
    const meanOf = (place: number): number => this.#traffic.counts[place] / (invEntries?.transactions ?? 0);
    const byKind = Object.entries(TRAFFIC_KINDS).map(([kind, at]) => [
      kind,
      { messages: meanOf(at), bytes: meanOf(at + 1) },
    ]);
    return {
      delivery: delivered ? (this.#reachable === 0 ? 1 : this.#reached / this.#reachable) : null,
      reach50Ms: delivered ? reach50Ms : null,
      reach90Ms: delivered ? reach90Ms : null,
      messages: whole ? messages : null,
      bytes: whole ? bytes : null,
      traffic: invEntries && Object.fromEntries(byKind),
      invEntries,
    };
  }

  /** `anyHeard` says whether the adversary heard of any transaction. */
  warnings(anyHeard: boolean): string[] {
    const { until, timing } = this.#setup;
    const warnings: string[] = [];
    const hadTime = until.kind === 'end' || (until.kind === 'reports' && !anyHeard);
    if (this.#count > 0 && this.#reached === 0 && this.#reachable !== 0 && hadTime) {
      warnings.push(
        `No transaction reached a second node's mempool: ${policyPlace(this.#setup)} never relays on this network. ` +
          `Its detection rate says nothing about privacy.${simulates(this.#setup) ? ' --trace shows where a transaction stops.' : ''}`,
      );
    }
    if (this.#abandoned > 0) {
      warnings.push(
        `Gave up on ${counted(this.#abandoned, 'transaction')} after ${timing.longestWaitMs / 1000} s without a message, ` +
          `while timers of ${policyPlace(this.#setup)} were pending. If it waits that long, raise its longestWaitMs.`,
      );
    }
    return warnings;
  }
}

import { partsOf } from '../../../supernode/signs/measures.js';
import type { Conditions } from '../peers/grammar.js';
import type { Cell } from '../search/screen.js';
import { stretchOf, type Trial } from '../search/trial.js';
import { ABSENT, ARRIVED, type Contrast, type Counts, kindOf, OWN, RELAYED } from '../signs/effects.js';
import { countsIn } from '../signs/watch.js';
import { storyOf } from '../stories/index.js';
import type { Story } from '../stories/story.js';
import { type Predicate, predicateOf } from './sentence.js';

/** Own and relayed transactions get a figure each if they are so many standard errors apart. */
const APART = 3;
/** In a share. Transactions wait for the same flushes, so a smaller lead may be luck. */
const LEAST_LEAD = 0.25;

/** How often a cell's sign came in a trial, on each server and for each origin. */
export class Shares {
  readonly cell: Cell;
  readonly trial: Trial;
  readonly contrast: Contrast;
  readonly cuts: readonly number[];
  readonly predicate: Predicate;
  /** As they were played. */
  readonly conditions: Conditions;
  readonly story: Story | undefined;
  /** Per server. */
  readonly counts: readonly Counts[];

  constructor(cell: Cell, trial: Trial, contrasts: readonly Contrast[]) {
    this.cell = cell;
    this.trial = trial;
    this.contrast = contrasts[cell.contrast];
    this.cuts = trial.cutsOf(cell.sign);
    this.conditions = stretchOf(trial.setup).conditions;
    this.story = storyOf(trial.setup.conditions);
    this.predicate = predicateOf(cell.sign, this.cuts[cell.cut], this.story?.relative);
    this.counts = trial.watches[0].cases.map((_, side) => countsIn(trial.watches, cell.sign, side));
  }

  /** At or below a cut. */
  below(side: number, origins: readonly number[], cut: number): number {
    return this.counts[side].shareBelow(origins, cut);
  }

  /** For which the predicate holds. */
  holding(side: number, origins: readonly number[]): number {
    return Math.abs(Number(this.predicate.isAbove) - this.below(side, origins, this.cell.cut));
  }

  singlesOutOwn(side: number): boolean {
    const { gap, error } = this.#gapOn(side);
    return gap > APART * error;
  }

  /** Whether the policy singles them out, and the baseline does not, or by less than half as much. */
  singlesOutOwnAnew(): boolean {
    const [ours, theirs] = [this.#gapOn(0), this.#gapOn(1)];
    const isWider = ours.gap - 2 * theirs.gap > APART * Math.hypot(ours.error, 2 * theirs.error);
    return this.singlesOutOwn(0) && (isWider || !this.singlesOutOwn(1));
  }

  /** Whether the peer learns of an arrival sooner than under the baseline, and sooner than a listener under either. */
  beatsListening(): boolean {
    const { sign, cut } = this.cell;
    const share = (side: number, origins: readonly number[]): number => this.below(side, origins, cut);
    if (sign === 'first inv' || sign === 'first tx') return this.#leadsBy(cut, (side) => share(side, ARRIVED));
    const atOnce = this.trial.cutsOf('first inv').indexOf(0);
    return (
      this.#readsAnswerBy(atOnce) &&
      this.#leadsBy(atOnce, (side) => Math.abs(share(side, ARRIVED) - share(side, [ABSENT])))
    );
  }

  /** `knownOn` gives the share of the arrivals that the peer knows of on a server, by this cut of time. */
  #leadsBy(cut: number, knownOn: (side: number) => number): boolean {
    const listeners = this.trial.listenerWatches();
    const told = [0, 1].map((side) => countsIn(listeners, 'first inv', side).shareBelow(ARRIVED, cut));
    return knownOn(0) - Math.max(knownOn(1), ...told) >= LEAST_LEAD;
  }

  /** Whether the sign is of an answer that the baseline gives by this cut, with the transaction and without it. */
  #readsAnswerBy(cut: number): boolean {
    const { setup, signs, watches } = this.trial;
    const answer = `first ${partsOf(this.cell.sign).command}`;
    if (setup.habit.when !== 'now' || !signs.has(answer)) return false;
    const counts = countsIn(watches, answer, 1);
    return [ARRIVED, [ABSENT]].every((origins) => counts.shareBelow(origins, cut) > 1 - LEAST_LEAD);
  }

  /** How far own and relayed transactions lie apart, and the standard error of that. */
  #gapOn(side: number): { gap: number; error: number } {
    const [all, own, relayed] = [ARRIVED, [OWN], [RELAYED]].map((origins) => this.holding(side, origins));
    const counts = this.counts[side];
    const error = Math.sqrt(all * (1 - all) * (1 / counts.total([OWN]) + 1 / counts.total([RELAYED])));
    return { gap: Math.abs(own - relayed), error };
  }

  /** The origins that get a figure each. */
  get groups(): (readonly number[])[] {
    const { contrast } = this;
    if (contrast === 'absent') return [[ABSENT]];
    if (kindOf(contrast) === 'arrival') return contrast === 'order' ? [ARRIVED] : [ARRIVED, [ABSENT]];
    const isAlike =
      contrast !== 'sender' &&
      contrast !== 'gap' &&
      this.counts.every((counts, side) => !this.singlesOutOwn(side) && counts.total([RELAYED]) > 0);
    return isAlike ? [ARRIVED] : [[OWN], [RELAYED]];
  }
}
